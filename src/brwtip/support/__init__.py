"""General helpers that know no physics. Every other layer may import them.

- arrays.py names the types of array that are passed around.
- errors.py has the errors and warnings that users see, and validation.py checks their input.
- progress.py shows how far a long computation has come.
- jit.py has the decorators that compile a function with numba. kernel_cache.py keeps the machine
  code between runs, and source.py tells from the source when it is out of date.
- linking.py lets a kernel call another that is compiled only if it is needed. references.py hands a
  large tuple to a kernel as one address, and instructions.py gives kernels a few machine
  instructions that numba lacks.
- signals.py holds back signals, such as Ctrl-C, while compiled code runs.
"""
