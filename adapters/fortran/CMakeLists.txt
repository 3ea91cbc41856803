set(modules ${CMAKE_CURRENT_BINARY_DIR}/modules)

add_library(opinf_fortran STATIC opinf_binding.f90 opinf.f90)
add_library(opinf::fortran ALIAS opinf_fortran)
set_target_properties(opinf_fortran PROPERTIES
  Fortran_MODULE_DIRECTORY ${modules} POSITION_INDEPENDENT_CODE ON)
target_include_directories(opinf_fortran PUBLIC ${modules})
target_link_libraries(opinf_fortran PRIVATE opinf)

install(TARGETS opinf_fortran)
install(DIRECTORY ${modules}/ TYPE INCLUDE)
