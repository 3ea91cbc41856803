cmake_minimum_required(VERSION 3.18)
project(solver C Fortran)

# study.toml passes OPINF_KITS, the folder of the solver kits.
add_subdirectory("${OPINF_KITS}" kits)
add_executable(solver solver.f90)
target_link_libraries(solver opinf::fortran)
