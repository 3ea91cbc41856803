cmake_minimum_required(VERSION 3.18)
project(slab C Fortran)

# study.toml passes OPINF_KITS, the folder of the solver kits.
add_subdirectory("${OPINF_KITS}" kits)
add_executable(slab slab.f)
target_link_libraries(slab opinf::fortran)
