/* The vector loops of the processor that this is compiled for, if it has any.
 * Each is named as its portable twin is, with _vector for _portable. */
#ifndef SADM_VECTOR_H
#define SADM_VECTOR_H

#include "avx2.h"
#include "neon.h"

#if defined(SADM_HAS_AVX2)
#define SADM_HAS_VECTOR 1
#define SADM_VECTOR_NAME "avx2"
#define sadm_cpu_has_vector() sadm_cpu_has_avx2()
#elif defined(SADM_HAS_NEON)
#define SADM_HAS_VECTOR 1
#define SADM_VECTOR_NAME "neon"
#define sadm_cpu_has_vector() 1
#else
#define SADM_VECTOR_NAME ""
#endif

#endif
