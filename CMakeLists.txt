cmake_minimum_required(VERSION 3.18)
project(relframe LANGUAGES CXX)

set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
find_package(Python 3.11 REQUIRED COMPONENTS Interpreter Development.Module)
find_package(nanobind CONFIG REQUIRED)

option(RELFRAME_SANITIZE "Check memory accesses and undefined behaviour; see scripts/sanitize" OFF)
if(RELFRAME_SANITIZE)
  set(sanitizers -fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all)
  add_compile_options(${sanitizers} -O1 -g1 -fno-omit-frame-pointer)
  # An index beyond a vector's size may lie within its capacity, where no sanitizer looks.
  add_compile_definitions(_GLIBCXX_ASSERTIONS)
  add_link_options(${sanitizers})
endif()

# A plugin's native/ becomes the module _kernel of its package, and native/NAME/ the module _NAME.
file(GLOB_RECURSE kernels CONFIGURE_DEPENDS RELATIVE ${CMAKE_SOURCE_DIR} plugins/*/bindings.cpp)
foreach(kernel ${kernels})
  string(REGEX MATCH "^plugins/([^/]+)/native/?(.*)/bindings.cpp$" _ ${kernel})
  set(module "${CMAKE_MATCH_2}")
  string(REPLACE "-" "_" package ${CMAKE_MATCH_1})
  if(module STREQUAL "")
    set(module kernel)
  endif()
  get_filename_component(folder ${kernel} DIRECTORY)
  file(GLOB sources CONFIGURE_DEPENDS ${folder}/*.cpp)
  set(target ${package}_${module})
  nanobind_add_module(${target} NOMINSIZE NB_DOMAIN relframe ${sources})
  # Without fused multiply-add, results are the same on every processor.
  target_compile_options(${target} PRIVATE -Wall -Wextra -ffp-contract=off)
  set_target_properties(${target} PROPERTIES
    OUTPUT_NAME _${module} LIBRARY_OUTPUT_DIRECTORY ${CMAKE_BINARY_DIR}/${package})
  install(TARGETS ${target} LIBRARY DESTINATION ${package})
endforeach()
