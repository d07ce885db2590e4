cmake_minimum_required(VERSION 3.16)
project(uses_xorsketch C)

find_package(xorsketch 0.1 REQUIRED)
foreach(kind shared static)
  add_executable(${kind} ../set.c)
  target_link_libraries(${kind} xorsketch::${kind})
endforeach()
