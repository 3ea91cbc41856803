! The golden solver of protocol/golden/README.md.
program golden
   use, intrinsic :: ieee_arithmetic
   use, intrinsic :: iso_c_binding, only: c_int
   use opinf
   implicit none
   interface
      integer(c_int) function usleep(microseconds) bind(c)
         import
         integer(c_int), value :: microseconds
      end function
   end interface
   double precision :: x(3), u(2), gain, delay, steps
   type(opinf_kit) :: kit

   kit = opinf_create('golden', 2, 2, 3, 0.25d0)
   call opinf_observe(kit, [1, 2])
   do while (opinf_next(kit))
      if (opinf_is_reset(kit)) then
         x = [1, 2, 4]
         steps = 0
         gain = opinf_parameter(kit, 'gain', 1d0)
         delay = opinf_parameter(kit, 'delay', 0d0)
         call opinf_read_state(kit, x)
      else
         call opinf_read_inputs(kit, u)
         call advance()
      end if
      call opinf_write(kit, x, [x(1) + x(2), x(3), steps])
   end do
   call opinf_close(kit)

contains

   subroutine advance()
      if (u(1) == -1000) call opinf_fail(kit, 'told to fail')
      if (u(1) == -2000) call opinf_diverged(kit, 'told to diverge')
      if (u(1) == -3000) x(1) = ieee_value(x(1), ieee_positive_inf)
      if (delay > 0) then
         if (usleep(int(1d6*delay, c_int)) /= 0) call opinf_fail(kit, 'woken early')
      end if
      x = [x(1)/2 + gain*u(1), x(2)/2 + x(3)/4 + u(2), x(3)/2 + x(1)]
      steps = steps + 1
   end subroutine

end program golden
