cmake_minimum_required(VERSION 3.18)
project(seisgpu LANGUAGES CXX)

if(NOT CMAKE_CXX_COMPILER_ID MATCHES "GNU|Clang")
  message(FATAL_ERROR "The kernels use GCC or Clang vector types: build with one of them (on Windows, under WSL).")
endif()

set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
find_package(Python 3.11 REQUIRED COMPONENTS Interpreter Development.Module)
find_package(nanobind CONFIG REQUIRED)

# Every kernel family is compiled once per instruction set; the module picks one at run time.
set(instruction_sets baseline)
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
  list(APPEND instruction_sets avx2 avx512)
  set(flags_avx2 -mavx2 -mfma)
  set(flags_avx512 -mavx512f -mavx512dq -mavx512vl -mavx512bw -mfma -mprefer-vector-width=512)
elseif(CMAKE_SYSTEM_PROCESSOR MATCHES "aarch64|arm64")
  set(instruction_sets neon)
endif()

file(GLOB family_sources CONFIGURE_DEPENDS kernels/cpu/*.cpp)
nanobind_add_module(_seisgpu_kernels kernels/binding/module.cpp)

# The names of each kernel's arguments and the headers' constants, for Python.
file(GLOB headers CONFIGURE_DEPENDS kernels/*.hpp)
set(contract_script ${CMAKE_CURRENT_SOURCE_DIR}/kernels/binding/contract.py)
foreach(source IN LISTS family_sources)
  get_filename_component(family ${source} NAME_WE)
  set(contract ${CMAKE_CURRENT_BINARY_DIR}/${family}_contract.cpp)
  add_custom_command(OUTPUT ${contract} DEPENDS ${contract_script} ${source} ${headers} VERBATIM
    COMMAND ${Python_EXECUTABLE} -S ${contract_script} ${CMAKE_CXX_COMPILER} ${source} ${contract})
  set_source_files_properties(${contract} PROPERTIES COMPILE_DEFINITIONS SG_ISA=any)
  target_sources(_seisgpu_kernels PRIVATE ${contract})
endforeach()

set(family_list "")
foreach(isa IN LISTS instruction_sets)
  add_library(kernels_${isa} OBJECT ${family_sources})
  set_target_properties(kernels_${isa} PROPERTIES
    POSITION_INDEPENDENT_CODE ON CXX_VISIBILITY_PRESET hidden)
  target_compile_definitions(kernels_${isa} PRIVATE SG_ISA=${isa})
  target_compile_options(kernels_${isa} PRIVATE
    -O3 -Wall -Wextra -fno-math-errno -fno-trapping-math -ffp-contract=fast ${flags_${isa}})
  target_link_libraries(_seisgpu_kernels PRIVATE kernels_${isa})
  foreach(source IN LISTS family_sources)
    get_filename_component(family ${source} NAME_WE)
    string(APPEND family_list "SG_FAMILY(${family}, ${isa})\n")
  endforeach()
endforeach()
file(CONFIGURE OUTPUT families.inc CONTENT "${family_list}")
target_include_directories(_seisgpu_kernels PRIVATE ${CMAKE_CURRENT_BINARY_DIR})

# A top-level module is found even when a checkout's seisgpu/ shadows the installed package.
install(TARGETS _seisgpu_kernels LIBRARY DESTINATION .)
if(NOT SKBUILD_STATE STREQUAL "editable")
  install(DIRECTORY kernels/ DESTINATION seisgpu/kernels
    FILES_MATCHING PATTERN "*.hpp" PATTERN "*.cu" PATTERN cpu EXCLUDE PATTERN binding EXCLUDE)
endif()
