// NumPy arrays as arguments. nanobind's own would cost more than the arithmetic of a small problem.
#pragma once

#include <nanobind/nanobind.h>

#define NPY_NO_DEPRECATED_API NPY_1_7_API_VERSION
#include <numpy/ndarraytypes.h>

namespace clrs {

template <class T>
struct Array {
  PyArrayObject* array = nullptr;

  T* data() const { return static_cast<T*>(PyArray_DATA(array)); }
  std::int64_t shape(int axis) const { return PyArray_DIM(array, axis); }
};

}  // namespace clrs

template <class T>
struct nanobind::detail::type_caster<clrs::Array<T>> {
  NB_TYPE_CASTER(clrs::Array<T>, const_name("numpy.ndarray"))

  bool from_python(handle source, std::uint8_t, cleanup_list*) noexcept {
    static const handle ndarray = object(module_::import_("numpy").attr("ndarray")).release();
    if (!source.type().is(ndarray)) return false;
    value.array = reinterpret_cast<PyArrayObject*>(source.ptr());
    const int flags = std::is_const_v<T> ? NPY_ARRAY_CARRAY_RO : NPY_ARRAY_CARRAY;
    const int type = PyArray_TYPE(value.array);
    const bool fits = std::is_floating_point_v<T> ? type == NPY_DOUBLE
                      : sizeof(T) == 4            ? type == NPY_INT
                      : std::is_signed_v<T>       ? type == NPY_LONG || type == NPY_LONGLONG
                                                  : type == NPY_ULONG || type == NPY_ULONGLONG;
    return fits && PyArray_NDIM(value.array) > 0 && PyArray_CHKFLAGS(value.array, flags);
  }
};
