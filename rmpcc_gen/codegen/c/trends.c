#include "trends.h"

#include "space.h"

#define RECENT 0.1             /* seconds */
#define LEAST_ACCELERATION 0.4 /* m/s^2: less may be noise */
#define MOST_ACCELERATION 2.5  /* and more is a filter that has just found its obstacle */
#define JUMP 0.05              /* metres in a step, past which it is another obstacle */
#define LEAD 0.08              /* seconds */

void trends_update(trends *t, shape *shapes, int count, double period) {
    for (int i = 0; i < count; i++) {
        shape *s = &shapes[i];
        int same = i < t->count;
        for (int j = 0; j < 3; j++)
            same &= fabs(s->centre[j] - t->centres[i][j]) < JUMP, t->centres[i][j] = s->centre[j];
        t->speeds[i] = same ? t->speeds[i] + (s->speed - t->speeds[i]) * lesser(1, period / RECENT) : s->speed;
        double acceleration = lesser((s->speed - t->speeds[i]) / RECENT, MOST_ACCELERATION);
        s->trend = fabs(acceleration) > LEAST_ACCELERATION ? acceleration / greater(s->speed, MOVING) : 0;
        float led = 1 + LEAD * greater(s->trend, 0);
        for (int j = 0; j < 3; j++) s->velocity[j] *= led;
        s->speed *= led, s->trend /= led;
    }
    t->count = count;
}
