cmake_minimum_required(VERSION 3.18)
project(clrs_kernels LANGUAGES CXX)

option(CLRS_SANITIZE "Build with the address and undefined-behaviour sanitizers" OFF)

set(CMAKE_CXX_STANDARD 17)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release)
endif()
if(CLRS_SANITIZE)
  add_compile_options(-g1 -fsanitize=address,undefined -fno-sanitize-recover=all)
  add_link_options(-fsanitize=address,undefined)
  string(REPLACE "-O3" "-O1" CMAKE_CXX_FLAGS_RELEASE "${CMAKE_CXX_FLAGS_RELEASE}")
endif()

# The kernels need IEEE arithmetic, whatever CXXFLAGS and LDFLAGS say. At the link, fast math would
# also add code that turns on flush-to-zero in the program that loads the module.
set(strict_math -fno-fast-math -fno-unsafe-math-optimizations)
add_compile_options(${strict_math})
add_link_options(${strict_math})
string(REPLACE "-Ofast" "-O3" CMAKE_CXX_FLAGS "${CMAKE_CXX_FLAGS}")
string(REGEX REPLACE "-Ofast|-ffast-math|-funsafe-math-optimizations" ""
       CMAKE_MODULE_LINKER_FLAGS "${CMAKE_MODULE_LINKER_FLAGS}")
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
  add_compile_options(-mfpmath=sse)
  set(baseline -mno-avx)  # or -march=native would give a narrow kernel the wide instructions
endif()

find_package(Threads REQUIRED)
find_package(Python 3.11 COMPONENTS Interpreter Development.Module NumPy REQUIRED)
execute_process(COMMAND "${Python_EXECUTABLE}" -m nanobind --cmake_dir
                OUTPUT_STRIP_TRAILING_WHITESPACE OUTPUT_VARIABLE nanobind_ROOT)
find_package(nanobind CONFIG REQUIRED)

nanobind_add_module(_kernels NOMINSIZE NOSTRIP module.cpp convert.cpp eigenvalue.cpp entrywise.cpp
                    factor.cpp hardware_product.cpp moduli.cpp pairing.cpp pool.cpp product.cpp)
target_include_directories(_kernels SYSTEM PRIVATE ${Python_NumPy_INCLUDE_DIRS})
target_link_libraries(_kernels PRIVATE Threads::Threads ${CMAKE_DL_LIBS})
# Pairs of doubles rely on each operation being rounded as it is written.
target_compile_options(_kernels PRIVATE -ffp-contract=off)

# Only tiles.cpp sees instruction-set flags; the module picks among its copies at run time.
function(add_kernel name lanes)
  string(REPLACE "-" "_" symbol "${name}_kernel")
  add_library(${symbol} OBJECT tiles.cpp)
  target_compile_definitions(${symbol} PRIVATE CLRS_KERNEL=${symbol} CLRS_KERNEL_NAME="${name}"
                             CLRS_LANES=${lanes})
  target_compile_options(${symbol} PRIVATE -ffp-contract=fast -fno-tree-vectorize -Wno-psabi
                         ${baseline} ${ARGN})
  target_link_libraries(_kernels PRIVATE ${symbol})
endfunction()

add_kernel(portable 2)
add_kernel(ifma-emulated 8 -DCLRS_IFMA -O1)
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
  set(avx512 -mavx2 -mfma -mavx512f -mavx512dq -mavx512bw -mavx512vl)
  add_kernel(avx2 4 -mavx2 -mfma)
  add_kernel(avx512 8 ${avx512})
  add_kernel(ifma 8 -DCLRS_IFMA ${avx512} -mavx512ifma)
  target_compile_definitions(_kernels PRIVATE CLRS_X86)
endif()

install(TARGETS _kernels LIBRARY DESTINATION clrs/linalg)
