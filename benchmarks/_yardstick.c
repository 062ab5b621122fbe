/* The reference workload as a vectorised C loop: a yardstick of what the CPU can do.
 *
 * It makes the moves of js.PSO(particles=100) on the 12-ply isotropy problem and keeps nothing but
 * each run's best value. The library never uses it.
 */
#include <math.h>
#include <stdint.h>
#include <string.h>

enum { PLIES = 12, PARTICLES = 100, LANES = 104 /* whole vectors of eight */ };

#define GOLDEN 0x9E3779B97F4A7C15ull
#define INERTIA 0.7298
#define PULL 1.49618

static inline uint64_t mix(uint64_t z) {
    z = (z ^ (z >> 30)) * 0xBF58476D1CE4E5B9ull;
    z = (z ^ (z >> 27)) * 0x94D049BB133111EBull;
    return z ^ (z >> 31);
}

static inline double unit(uint64_t word, int shift) {
    return (double)(int32_t)((word >> shift) & 0x1FFFFF) * 0x1p-21;
}

/* `share` holds each ply's weight in A, B and D; `scale` the factors of the 2θ and 4θ terms. */
static void analyse(const double x[PLIES][LANES], const double share[3][PLIES],
                    const double scale[2], double *restrict value) {
#pragma omp simd
    for (int p = 0; p < LANES; p++) {
        double sum[3][4] = {{0}};
#pragma GCC unroll 12
        for (int k = 0; k < PLIES; k++) {
            /* The angle lies within ±90°: Taylor series in θ/2, then doubled three times. */
            double r = x[k][p] * (M_PI / 360), q = r * r;
            double s = r * (1 + q * (-1. / 6 + q * (1. / 120 + q * (-1. / 5040 + q * (1. / 362880
                     + q * (-1. / 39916800 + q * (1. / 6227020800 - q * (1. / 1307674368000))))))));
            double c = 1 + q * (-1. / 2 + q * (1. / 24 + q * (-1. / 720 + q * (1. / 40320
                     + q * (-1. / 3628800 + q * (1. / 479001600 - q * (1. / 87178291200)))))));
            double c1 = 1 - 2 * s * s, s1 = 2 * s * c;
            double c2 = 1 - 2 * s1 * s1, s2 = 2 * s1 * c1;
            double harmonic[4] = {c2, s2, 1 - 2 * s2 * s2, 2 * s2 * c2};
#pragma GCC unroll 12
            for (int i = 0; i < 12; i++) sum[i / 4][i % 4] += share[i / 4][k] * harmonic[i % 4];
        }
        double total = 0;
#pragma GCC unroll 12
        for (int i = 0; i < 12; i++) total += scale[i % 4 / 2] * sum[i / 4][i % 4] * sum[i / 4][i % 4];
        value[p] = total;
    }
}

/* Fills `best_value` (runs) and `best_design` (runs, PLIES). */
void swarms(int runs, int steps, const double share[3][PLIES], const double scale[2],
            double *best_value, double *best_design) {
    _Alignas(64) double x[PLIES][LANES], v[PLIES][LANES], own[PLIES][LANES];
    _Alignas(64) double value[LANES], own_value[LANES];
    for (int run = 0; run < runs; run++) {
        uint64_t key = mix(GOLDEN * (run + 1));
        for (int k = 0; k < PLIES; k++)
            for (int p = 0; p < LANES; p++)
                own[k][p] = x[k][p] = 180 * unit(mix(key + GOLDEN * (k * LANES + p)), 0) - 90;
        for (int p = 0; p < LANES; p++) own_value[p] = 1e300;
        memset(v, 0, sizeof v);
        int leader = 0;
        for (int step = 1; step <= steps; step++) {
            analyse(x, share, scale, value);
            for (int k = 0; k < PLIES; k++)
#pragma omp simd
                for (int p = 0; p < LANES; p++)
                    own[k][p] = value[p] < own_value[p] ? x[k][p] : own[k][p];
#pragma omp simd
            for (int p = 0; p < LANES; p++) own_value[p] = fmin(value[p], own_value[p]);
            for (int p = 0; p < PARTICLES; p++)
                if (own_value[p] < own_value[leader]) leader = p;
            uint64_t stream = mix(key ^ (step * 0xD1B54A32D192ED03ull));
            for (int k = 0; k < PLIES; k++) {
                double guide = own[k][leader];
#pragma omp simd
                for (int p = 0; p < LANES; p++) {
                    uint64_t word = mix(stream + GOLDEN * (uint64_t)(k * LANES + p));
                    double move = INERTIA * v[k][p] + PULL * unit(word, 0) * (own[k][p] - x[k][p])
                                + PULL * unit(word, 21) * (guide - x[k][p]);
                    double moved = fmin(fmax(x[k][p] + move, -90), 90);
                    v[k][p] = moved - x[k][p];
                    x[k][p] = moved;
                }
            }
        }
        best_value[run] = own_value[leader];
        for (int k = 0; k < PLIES; k++) best_design[run * PLIES + k] = own[k][leader];
    }
}
