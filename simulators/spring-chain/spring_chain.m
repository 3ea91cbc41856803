function spring_chain()
% A chain of unit masses on hardening springs, fixed at one end and pulled at the other.
%
% The state is [positions; velocities]. Every second position is observed, and no velocity.
% The lines added for the kit are tagged.

masses = 12;
dt = 0.05;
stretch = eye(masses) - diag(ones(masses - 1, 1), -1);

kit = opinf_kit('spring-chain', masses / 2, 1, 1, dt);    % +kit
kit.observe(2:2:masses);                                  % +kit
kit.set('input_labels', 'pull');                          % +kit
kit.set('output_labels', 'tip');                          % +kit
while kit.next()                                          % +kit
    if kit.is_reset()                                     % +kit
        x = zeros(2 * masses, 1);
        hardening = kit.parameter('hardening', 1000);     % +kit
        x = kit.read_state(x);                            % +kit
    else                                                  % +kit
        x = advance(x, kit.read_inputs(), stretch, hardening, dt);  % +kit
    end                                                   % +kit
    kit.write(x, x(masses));                              % +kit
end
kit.close();                                              % +kit
end

function x = advance(x, pull, stretch, hardening, dt)
% The symplectic Euler rule, in steps short enough for a spring that is stretched far.
substeps = 4;
stiffness = 100;
drag = 0.8;
masses = size(stretch, 1);
position = x(1:masses);
velocity = x(masses + 1:end);
for substep = 1:substeps
    extension = stretch * position;
    force = -stretch' * (stiffness * extension + hardening * extension .^ 3) - drag * velocity;
    force(masses) = force(masses) + pull;
    velocity = velocity + dt / substeps * force;
    position = position + dt / substeps * velocity;
end
x = [position; velocity];
end
