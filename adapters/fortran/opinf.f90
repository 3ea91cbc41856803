! The opinf-nonint solver kit for Fortran. The calls are those of opinf.h, without the sizes.
!
! Arrays may be scalars, sections or of any rank, in single or double precision. They are taken in
! array element order, and indices count from 1. Trailing blanks of strings are dropped.
module opinf
   use, intrinsic :: iso_c_binding
   use opinf_binding
   implicit none
   private
   public :: opinf_kit, opinf_create, opinf_observe, opinf_set, opinf_next, opinf_is_reset, &
             opinf_parameter, opinf_read_state, opinf_read_inputs, opinf_write, opinf_fail, &
             opinf_diverged, opinf_close

   type :: opinf_kit
      private
      type(c_ptr) :: handle = c_null_ptr
   end type

   interface opinf_create
      module procedure create_double, create_single
   end interface
   interface opinf_parameter
      module procedure parameter_double, parameter_single
   end interface
   interface opinf_read_state
      module procedure read_state_double, read_state_single
   end interface
   interface opinf_read_inputs
      module procedure read_inputs_double, read_inputs_single
   end interface
   interface opinf_write
      module procedure write_double, write_single
   end interface
   interface flat
      module procedure flat_double, flat_single
   end interface

   real(c_double), target :: no_doubles(0)
   real(c_float), target :: no_singles(0)

contains

   type(opinf_kit) function create_double(name, n_observed, n_inputs, n_outputs, dt) result(kit)
      character(*), intent(in) :: name
      integer, intent(in) :: n_observed, n_inputs, n_outputs
      real(c_double), intent(in) :: dt
      kit%handle = kit_create(c_text(name), int(n_observed, c_size_t), int(n_inputs, c_size_t), &
                              int(n_outputs, c_size_t), dt)
   end function

   type(opinf_kit) function create_single(name, n_observed, n_inputs, n_outputs, dt) result(kit)
      character(*), intent(in) :: name
      integer, intent(in) :: n_observed, n_inputs, n_outputs
      real(c_float), intent(in) :: dt
      kit = create_double(name, n_observed, n_inputs, n_outputs, as_typed(dt))
   end function

   subroutine opinf_observe(kit, indices)
      type(opinf_kit), intent(in) :: kit
      integer, intent(in) :: indices(:)
      call kit_observe(kit%handle, int(indices - 1, c_int), size(indices, kind=c_size_t))
   end subroutine

   subroutine opinf_set(kit, option, text)
      type(opinf_kit), intent(in) :: kit
      character(*), intent(in) :: option, text
      call kit_set(kit%handle, c_text(option), c_text(text))
   end subroutine

   logical function opinf_next(kit)
      type(opinf_kit), intent(in) :: kit
      opinf_next = kit_next(kit%handle) /= 0
   end function

   logical function opinf_is_reset(kit)
      type(opinf_kit), intent(in) :: kit
      opinf_is_reset = kit_is_reset(kit%handle) /= 0
   end function

   real(c_double) function parameter_double(kit, name, default_value)
      type(opinf_kit), intent(in) :: kit
      character(*), intent(in) :: name
      real(c_double), intent(in) :: default_value
      parameter_double = kit_parameter(kit%handle, c_text(name), default_value)
   end function

   real(c_float) function parameter_single(kit, name, default_value)
      type(opinf_kit), intent(in) :: kit
      character(*), intent(in) :: name
      real(c_float), intent(in) :: default_value
      parameter_single = real(parameter_double(kit, name, as_typed(default_value)), c_float)
   end function

   subroutine read_state_double(kit, state)
      type(opinf_kit), intent(in) :: kit
      real(c_double), intent(inout), contiguous, target :: state(..)
      real(c_double), pointer, contiguous :: values(:)
      values => flat(state)
      call kit_read_state(kit%handle, values, size(values, kind=c_size_t))
   end subroutine

   subroutine read_state_single(kit, state)
      type(opinf_kit), intent(in) :: kit
      real(c_float), intent(inout), contiguous, target :: state(..)
      real(c_float), pointer, contiguous :: values(:)
      real(c_double), allocatable :: wide(:)
      values => flat(state)
      allocate (wide, source=real(values, c_double))
      call read_state_double(kit, wide)
      values = real(wide, c_float)
   end subroutine

   subroutine read_inputs_double(kit, inputs)
      type(opinf_kit), intent(in) :: kit
      real(c_double), intent(inout), contiguous, target :: inputs(..)
      real(c_double), pointer, contiguous :: values(:)
      values => flat(inputs)
      call kit_read_inputs(kit%handle, values, size(values, kind=c_size_t))
   end subroutine

   subroutine read_inputs_single(kit, inputs)
      type(opinf_kit), intent(in) :: kit
      real(c_float), intent(inout), contiguous, target :: inputs(..)
      real(c_float), pointer, contiguous :: values(:)
      real(c_double), allocatable :: wide(:)
      values => flat(inputs)
      allocate (wide(size(values)), source=0.0_c_double)
      call read_inputs_double(kit, wide)
      values = real(wide, c_float)
   end subroutine

   subroutine write_double(kit, state, outputs)
      type(opinf_kit), intent(in) :: kit
      real(c_double), intent(in), contiguous, target :: state(..)
      real(c_double), intent(in), contiguous, target, optional :: outputs(..)
      real(c_double), pointer, contiguous :: x(:), y(:)
      x => flat(state)
      y => no_doubles
      if (present(outputs)) y => flat(outputs)
      call kit_write(kit%handle, x, size(x, kind=c_size_t), y, size(y, kind=c_size_t))
   end subroutine

   subroutine write_single(kit, state, outputs)
      type(opinf_kit), intent(in) :: kit
      real(c_float), intent(in), contiguous, target :: state(..)
      real(c_float), intent(in), contiguous, target, optional :: outputs(..)
      real(c_float), pointer, contiguous :: x(:), y(:)
      x => flat(state)
      y => no_singles
      if (present(outputs)) y => flat(outputs)
      call write_double(kit, real(x, c_double), real(y, c_double))
   end subroutine

   subroutine opinf_fail(kit, message)
      type(opinf_kit), intent(in) :: kit
      character(*), intent(in) :: message
      call kit_fail(kit%handle, c_text(message))
   end subroutine

   subroutine opinf_diverged(kit, message)
      type(opinf_kit), intent(in) :: kit
      character(*), intent(in) :: message
      call kit_diverged(kit%handle, c_text(message))
   end subroutine

   ! If serving failed, status is 1; without status, the program stops with that exit code.
   subroutine opinf_close(kit, status)
      type(opinf_kit), intent(inout) :: kit
      integer, intent(out), optional :: status
      integer :: outcome
      outcome = kit_close(kit%handle)
      kit%handle = c_null_ptr
      if (present(status)) then
         status = outcome
      else if (outcome /= 0) then
         stop 1
      end if
   end subroutine

   function flat_double(array) result(values)
      real(c_double), intent(in), target :: array(..)
      real(c_double), pointer, contiguous :: values(:)
      values => no_doubles
      if (size(array) > 0) call c_f_pointer(c_loc(array), values, [size(array)])
   end function

   function flat_single(array) result(values)
      real(c_float), intent(in), target :: array(..)
      real(c_float), pointer, contiguous :: values(:)
      values => no_singles
      if (size(array) > 0) call c_f_pointer(c_loc(array), values, [size(array)])
   end function

   ! The number that the source meant: 0.01, not 0.00999999977648.
   real(c_double) function as_typed(single)
      real(c_float), intent(in) :: single
      character(24) :: digits
      write (digits, '(es24.5e3)') single
      read (digits, *) as_typed
      if (abs(real(as_typed, c_float) - single) > 0) as_typed = single
   end function

   pure function c_text(text)
      character(*), intent(in) :: text
      character(len_trim(text) + 1, c_char) :: c_text
      c_text = trim(text)//c_null_char
   end function

end module opinf
