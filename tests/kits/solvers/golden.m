function golden()
% The golden solver of protocol/golden/README.md.
kit = opinf_kit('golden', 2, 2, 3, 0.25);
kit.observe([true, true, false]);
while kit.next()
    if kit.is_reset()
        steps = 0;
        gain = kit.parameter('gain', 1);
        delay = kit.parameter('delay', 0);
        x = kit.read_state([1; 2; 4]);
    else
        u = kit.read_inputs();
        switch u(1)
            case -1000
                kit.fail('told to fail');
            case -2000
                kit.diverged('told to diverge');
            case -3000
                x(1) = Inf;
        end
        if delay > 0
            pause(delay);
        end
        x = [x(1) / 2 + gain * u(1); x(2) / 2 + x(3) / 4 + u(2); x(3) / 2 + x(1)];
        steps = steps + 1;
    end
    kit.write(x, [x(1) + x(2), x(3), steps]);
end
kit.close();
end
