function solver()
% A starter: a rod that is heated at one end and radiates along its length.
% Put your own solver in place of advance, and keep the loop.

nodes = 20;
dt = 0.02;

kit = opinf_kit('octave-starter', 5, 1, 1, dt);  % 5 observed components, 1 input, 1 output.
kit.observe(1:4:nodes);
kit.set('input_labels', 'heater');
kit.set('output_labels', 'far_end');
while kit.next()
    try
        if kit.is_reset()
            % Reset everything that a step remembers: the state, the clock, any integrator history.
            x = zeros(nodes, 1);
            radiation = kit.parameter('radiation', 0.2);
            x = kit.read_state(x);
        else
            x = advance(x, kit.read_inputs(), radiation, dt);
        end
        kit.write(x, x(nodes));
    catch failure
        kit.fail(failure.message);  % The client gets the message, and the solver lives on.
    end
end
kit.close();
end

function x = advance(x, heater, radiation, dt)
curvature = [heater; x(1:end - 1)] - 2 * x + [x(2:end); x(end)];
x = x + dt * (20 * curvature - 0.5 * x - radiation * x .^ 2);
end
