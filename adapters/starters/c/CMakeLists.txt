cmake_minimum_required(VERSION 3.18)
project(solver C)

# study.toml passes OPINF_KITS, the folder of the solver kits.
add_subdirectory("${OPINF_KITS}" kits)
add_executable(solver solver.c)
target_link_libraries(solver opinf::c)
