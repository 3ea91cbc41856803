! The functions of opinf.h, as Fortran sees them. Solvers use the module opinf, not this one.
module opinf_binding
   use, intrinsic :: iso_c_binding, only: c_char, c_double, c_int, c_ptr, c_size_t
   implicit none

   interface
      type(c_ptr) function kit_create(name, n_observed, n_inputs, n_outputs, dt) &
         bind(c, name="opinf_create")
         import
         character(kind=c_char), intent(in) :: name(*)
         integer(c_size_t), value :: n_observed, n_inputs, n_outputs
         real(c_double), value :: dt
      end function

      subroutine kit_observe(kit, indices, count) bind(c, name="opinf_observe")
         import
         type(c_ptr), value :: kit
         integer(c_int), intent(in) :: indices(*)
         integer(c_size_t), value :: count
      end subroutine

      subroutine kit_set(kit, option, text) bind(c, name="opinf_set")
         import
         type(c_ptr), value :: kit
         character(kind=c_char), intent(in) :: option(*), text(*)
      end subroutine

      integer(c_int) function kit_next(kit) bind(c, name="opinf_next")
         import
         type(c_ptr), value :: kit
      end function

      integer(c_int) function kit_is_reset(kit) bind(c, name="opinf_is_reset")
         import
         type(c_ptr), value :: kit
      end function

      real(c_double) function kit_parameter(kit, name, default_value) &
         bind(c, name="opinf_parameter")
         import
         type(c_ptr), value :: kit
         character(kind=c_char), intent(in) :: name(*)
         real(c_double), value :: default_value
      end function

      subroutine kit_read_state(kit, state, count) bind(c, name="opinf_read_state")
         import
         type(c_ptr), value :: kit
         real(c_double), intent(inout) :: state(*)
         integer(c_size_t), value :: count
      end subroutine

      subroutine kit_read_inputs(kit, inputs, count) bind(c, name="opinf_read_inputs")
         import
         type(c_ptr), value :: kit
         real(c_double), intent(inout) :: inputs(*)
         integer(c_size_t), value :: count
      end subroutine

      subroutine kit_write(kit, state, count, outputs, n_outputs) bind(c, name="opinf_write")
         import
         type(c_ptr), value :: kit
         real(c_double), intent(in) :: state(*), outputs(*)
         integer(c_size_t), value :: count, n_outputs
      end subroutine

      subroutine kit_fail(kit, message) bind(c, name="opinf_fail")
         import
         type(c_ptr), value :: kit
         character(kind=c_char), intent(in) :: message(*)
      end subroutine

      subroutine kit_diverged(kit, message) bind(c, name="opinf_diverged")
         import
         type(c_ptr), value :: kit
         character(kind=c_char), intent(in) :: message(*)
      end subroutine

      integer(c_int) function kit_close(kit) bind(c, name="opinf_close")
         import
         type(c_ptr), value :: kit
      end function
   end interface
end module opinf_binding
