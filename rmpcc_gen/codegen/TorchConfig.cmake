# In place of torch's own, for building l4casadi. That one refuses a CUDA build of torch on a machine with no CUDA
# toolkit, though only the CPU libraries are used. l4casadi passes CMAKE_TORCH_PATH.
add_library(torch INTERFACE IMPORTED)
target_include_directories(torch INTERFACE "${CMAKE_TORCH_PATH}/include" "${CMAKE_TORCH_PATH}/include/torch/csrc/api/include")
target_compile_features(torch INTERFACE cxx_std_20)
foreach(name torch torch_cpu c10)
    target_link_libraries(torch INTERFACE "${CMAKE_TORCH_PATH}/lib/lib${name}.so")
endforeach()
set(TORCH_LIBRARIES torch)

file(READ "${CMAKE_TORCH_PATH}/version.py" text)
string(REGEX MATCH "__version__ = .([0-9]+)\\.([0-9]+)\\.([0-9]+)" found "${text}")
set(Torch_VERSION_MAJOR ${CMAKE_MATCH_1})
set(Torch_VERSION_MINOR ${CMAKE_MATCH_2})
set(Torch_VERSION_PATCH ${CMAKE_MATCH_3})
