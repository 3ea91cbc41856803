cmake_minimum_required(VERSION 3.18)
project(reactor C)

# study.toml passes OPINF_KITS, the folder of the solver kits.
add_subdirectory("${OPINF_KITS}" kits)
add_executable(reactor reactor.c)
target_link_libraries(reactor opinf::c)
