! A starter: a rod that is heated at one end and radiates along its length.
! Put your own solver in place of initialise and advance, and keep the loop.
program solver
   use opinf
   implicit none
   integer, parameter :: nodes = 20
   double precision, parameter :: dt = 0.02d0
   double precision :: x(nodes), heater, radiation
   type(opinf_kit) :: kit

   kit = opinf_create('fortran-starter', n_observed=5, n_inputs=1, n_outputs=1, dt=dt)
   call opinf_observe(kit, [1, 5, 9, 13, 17])
   call opinf_set(kit, 'input_labels', 'heater')
   call opinf_set(kit, 'output_labels', 'far_end')
   do while (opinf_next(kit))
      if (opinf_is_reset(kit)) then
         call initialise()
         radiation = opinf_parameter(kit, 'radiation', 0.2d0)
         call opinf_read_state(kit, x)
      else
         call opinf_read_inputs(kit, heater)
         call advance()  ! If a step can fail: call opinf_fail(kit, 'why').
      end if
      call opinf_write(kit, x, x(nodes))
   end do
   call opinf_close(kit)

contains

   ! Must reset everything that a step remembers: the state, the clock, any integrator history.
   subroutine initialise()
      x = 0
   end subroutine

   subroutine advance()
      x = x + dt*(20*([heater, x(:nodes - 1)] - 2*x + [x(2:), x(nodes)]) - 0.5d0*x - radiation*x**2)
   end subroutine

end program solver
