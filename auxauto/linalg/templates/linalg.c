/* Sparse LU factors without pivoting, Arnoldi's process on them, and dense eigenvalues. One build serves all. */
#include <complex.h>
#include <math.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

/* SciPy's own BLAS, whose addresses Python sets on loading. */
void (*dgemm)(const char *, const char *, const int *, const int *, const int *, const double *, const double *,
              const int *, const double *, const int *, const double *, double *, const int *);
void (*zgemm)(const char *, const char *, const int *, const int *, const int *, const double complex *,
              const double complex *, const int *, const double complex *, const int *, const double complex *,
              double complex *, const int *);
void (*dgemv)(const char *, const int *, const int *, const double *, const double *, const int *, const double *,
              const int *, const double *, double *, const int *);

#include "supernodes.c"

#define scalar double
#define typed(name) name##_real
#define gemm dgemm
#define size_of(x) fabs(x)
#include "multifrontal.c"

#define scalar double complex
#define typed(name) name##_complex
#define gemm zgemm
#define size_of(x) (fabs(creal(x)) + fabs(cimag(x)))
#include "multifrontal.c"

#include "lanes.c"
#include "arnoldi.c"
#include "francis.c"
