! A single-precision solver whose state is a strided section of a matrix, with no outputs.
! Each step adds gain times the input to every cell.
program shapes
   use opinf
   implicit none
   real :: field(4, 3), heater, gain
   character(20) :: name = 'shapes'
   type(opinf_kit) :: kit
   integer :: i, status

   kit = opinf_create(name, 4, 1, 0, 0.01)
   call opinf_set(kit, 'observed_labels', 'a, b')
   call opinf_set(kit, 'observed_labels', 'c, d   ')
   do while (opinf_next(kit))
      if (opinf_is_reset(kit)) then
         field = reshape([(real(i), i=1, 12)], [4, 3])
         gain = opinf_parameter(kit, 'gain', 0.1)
         call opinf_read_state(kit, field(1:4:2, 2:3))
      else
         call opinf_read_inputs(kit, heater)
         field = field + gain*heater
      end if
      call opinf_write(kit, field(1:4:2, 2:3))
   end do
   call opinf_close(kit, status)
   print '(a, i0)', 'status ', status
end program shapes
