// Four rooms as an FMU for co-simulation, with the entry points of FMI 2 and 3 that a simple master calls.
// building.py lists the variables, in the order of their references.
#include <math.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdlib.h>

enum { ROOMS = 4 };
enum { HEAT, THERMOMETER, AIR, WALL, AIR_CAPACITY, WALL_CAPACITY, SURFACE, LEAK, BETWEEN, EFFICIENCY, KINDS };
enum { OK = 0, FAILED = 3 };

typedef struct {
  double of[KINDS][ROOMS];
  uint64_t noise;
} Building;

static double uniform(Building* building) {
  building->noise = building->noise * 6364136223846793005U + 1442695040888963407U;
  return (double)((building->noise >> 11) + 1) / 9007199254740992.0;
}

static int read_thermometers(Building* building) {
  for (int room = 0; room < ROOMS; ++room) {
    const double size = 0.05 * sqrt(-2 * log(uniform(building)));
    building->of[THERMOMETER][room] = building->of[AIR][room] + size * cos(2 * M_PI * uniform(building));
  }
  return OK;
}

static int simulate(Building* building, double start, double span) {
  double(*of)[ROOMS] = building->of;
  const int steps = (int)ceil(span);
  for (int step = 0; step < steps; ++step) {
    const double outside = 4 - 4 * cos(2 * M_PI * (start + span * step / steps) / 86400);
    for (int room = 0; room < ROOMS; ++room) {
      const double to_wall = of[SURFACE][room] * (of[AIR][room] - of[WALL][room]);
      double gained = to_wall + of[LEAK][room] * (outside - of[WALL][room]);
      for (int other = room - 1; other <= room + 1; other += 2) {
        gained += other < 0 || other == ROOMS ? 0 : of[BETWEEN][room] * (of[WALL][other] - of[WALL][room]);
      }
      of[AIR][room] += span / steps * (of[EFFICIENCY][room] * of[HEAT][room] - to_wall) / of[AIR_CAPACITY][room];
      of[WALL][room] += span / steps * gained / of[WALL_CAPACITY][room];
    }
  }
  return read_thermometers(building);
}

static int copy(Building* building, const uint32_t* references, size_t count, double* values, bool out) {
  for (size_t index = 0; index < count; ++index) {
    if (references[index] >= KINDS * ROOMS) {
      return FAILED;
    }
    double* own = &building->of[references[index] / ROOMS][references[index] % ROOMS];
    *(out ? &values[index] : own) = out ? *own : values[index];
  }
  return OK;
}

static Building* make(void) {
  static const double start[KINDS * ROOMS] = {START_VALUES};
  Building* building = calloc(1, sizeof(Building));
  for (int index = 0; building != NULL && index < KINDS * ROOMS; ++index) {
    building->of[index / ROOMS][index % ROOMS] = start[index];
  }
  return building;
}

// Arguments that are not read are left out.
#if FMI == 2
void* fmi2Instantiate(void) { return make(); }
void fmi2FreeInstance(void* self) { free(self); }
int fmi2SetupExperiment(void) { return OK; }
int fmi2EnterInitializationMode(void) { return OK; }
int fmi2ExitInitializationMode(void* self) { return read_thermometers(self); }
int fmi2Terminate(void) { return OK; }
int fmi2GetReal(void* self, const uint32_t* which, size_t count, double* to) { return copy(self, which, count, to, true); }
int fmi2SetReal(void* self, const uint32_t* which, size_t count, double* to) { return copy(self, which, count, to, false); }
int fmi2DoStep(void* self, double start, double span) { return simulate(self, start, span); }
#else
void* fmi3InstantiateCoSimulation(void) { return make(); }
void fmi3FreeInstance(void* self) { free(self); }
int fmi3EnterInitializationMode(void) { return OK; }
int fmi3ExitInitializationMode(void* self) { return read_thermometers(self); }
int fmi3Terminate(void) { return OK; }
int fmi3GetFloat64(void* self, const uint32_t* which, size_t count, double* to) { return copy(self, which, count, to, true); }
int fmi3SetFloat64(void* self, const uint32_t* which, size_t count, double* to) { return copy(self, which, count, to, false); }
int fmi3DoStep(void* self, double start, double span) { return simulate(self, start, span); }
#endif
