#include "avoidance/separation.h"

#include "distance/nearby.h"
#include "guard/stop.h"

#define ROUNDING 1e-4f /* metres */

void separation_reset(separation *s) {
    *s = (separation){.speed = INFINITY, .time = INFINITY};
}

void separation_note_refusal(separation *s, double speed) {
    if (fabs(speed) <= s->speed && s->speed > 0) {
        s->shortfall = lesser(s->shortfall + SHORTFALL_STEP, MOST_SHORTFALL);
    }
}

typedef struct {
    double time; /* that the arm has to stop in */
    int obstacle, part;
    contact contact;
    int budget;
} nearest;

/* What is kept from an obstacle beyond its reach, and its radius. */
static float clearance_from(const obstacle *o) {
    return o->seen.doubt + SEPARATION_RESERVE;
}

/* The gap from which an obstacle leaves the arm `time`, whichever way it is going. */
static float gap_for(const obstacle *o, double time) {
    return (time + o->usual_age) * o->max_speed + clearance_from(o) + SEPARATION_FORESIGHT * o->expected.speed;
}

/* Find the time that an obstacle leaves one part to stop in, once it has come on at its present velocity for a moment.
 * With the budget spent, the part's box stands for the part. */
static void measure(nearest *found, const arm *now, const obstacle *o, int number, int index, float gap, float range) {
    float grown = o->seen.radius + now->model->parts[index].padding;
    vec centre = lane_of(now->centres[index], 0);
    contact c = {gap + grown, unit(sub(centre, vec_of(o->seen.centre))), centre, 1};
    if (found->budget > 0) {
        found->budget--;
        if (shape_bound(now, index, &o->seen)[0] >= range + grown) {
            return;
        }
        c = arm_contact_within(now, index, &o->seen, range + grown);
        found->budget -= c.work;
    }
    vectors velocity = shape_velocity_near(&o->expected, vectors_of(c.point), splat(0));
    double closing = greater(dot(lane_of(velocity, 0), c.normal), 0);
    double time =
        (c.distance - grown - clearance_from(o) - SEPARATION_FORESIGHT * closing) / o->max_speed - o->usual_age;
    if (time < found->time && c.distance < range + grown - ROUNDING) {
        *found = (nearest){time, number, index, c, found->budget};
    }
}

/* Only a time below `enough` is of interest. With the budget spent, only each block's nearest box is measured. */
static void measure_parts(nearest *found, const arm *now, const part_boxes boxes[PART_BLOCKS], const obstacle *o,
                          int number, double enough) {
    for (int block = PART_BLOCKS - 1; block >= 0; block--) {
        lanes gaps = nearby_gaps(&boxes[block], &o->seen);
        unsigned near = lanes_bits(gaps < gap_for(o, lesser(found->time, enough))) & boxes[block].moving;
        if (found->budget <= 0) {
            near &= lanes_bits(gaps <= least(gaps));
        }
        for (int lane = WIDTH - 1; lane >= 0 && near; lane--) {
            float range = gap_for(o, lesser(found->time, enough));
            if (near >> lane & 1 && gaps[lane] < range && shape_repels(&o->seen, block * WIDTH + lane)) {
                measure(found, now, o, number, block * WIDTH + lane, gaps[lane], range);
            }
        }
    }
}

/* As the guard counts it: the time to stop, and that which the obstacle gains by the arm's own travel. */
static double time_needed(double speed, path_effort effort, double max_speed, const rmpcc_settings *set) {
    double approach = effort.approach;
    double braking = speed * effort.braking;
    double fastest = speed * effort.fastest;
    double travel =
        fastest * (set->period + set->shield_hold + (1 + REBOUND_SHARE) * set->lag + braking / 2) * approach;
    return stop_time(braking, fastest, 0, set->shield_contact_speed, set) + travel / max_speed;
}

static double speed_allowed(double time, path_effort effort, double max_speed, double most, const rmpcc_settings *set) {
    if (time_needed(most, effort, max_speed, set) <= time) {
        return INFINITY;
    }
    double low = 0;
    double high = most;
    for (int halving = 0; halving < 10; halving++) {
        double middle = (low + high) / 2;
        if (time_needed(middle, effort, max_speed, set) <= time) {
            low = middle;
        } else {
            high = middle;
        }
    }
    return greater(low, PLANNED_SPEED * set->shield_contact_speed / effort.fastest);
}

void separation_update(separation *s, const arm *now, const scene *seen, path_effort effort, double wanted,
                       const rmpcc_settings *set, int *budget) {
    int granted = SEPARATION_SHARE * *budget;
    nearest found = {.time = INFINITY, .budget = granted};
    part_boxes boxes[PART_BLOCKS];
    nearby_place(boxes, now, 0);
    float max_speed = 0;
    double enough = 0;
    for (int number = 0; number < seen->count; number++) {
        const obstacle *o = &seen->obstacles[number];
        if (o->max_speed > 0 && o->max_speed != max_speed) {
            max_speed = o->max_speed;
            enough = time_needed(wanted, effort, max_speed, set) + s->shortfall;
        }
        if (o->max_speed > 0) {
            measure_parts(&found, now, boxes, o, number, enough);
        }
    }
    *budget -= granted - found.budget;
    double before = s->time;
    double shortfall = s->shortfall * (1 - set->period / SHORTFALL_TIME);
    separation_reset(s);
    s->shortfall = shortfall;
    if (isinf(found.time)) {
        return;
    }
    /* The time falls at once, and rises only by what is more than noise. So the speed does not chatter. */
    max_speed = seen->obstacles[found.obstacle].max_speed;
    s->time = clamp(before, found.time - SEPARATION_BACKLASH / max_speed, found.time);
    effort.approach = clamp(SIDEWAYS_SHARE - dot(effort.heading, found.contact.normal), 0, 1);
    s->speed = speed_allowed(s->time - shortfall, effort, max_speed, wanted, set);
    s->obstacle = found.obstacle;
    s->part = found.part;
}
