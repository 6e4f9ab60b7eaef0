/* What the two generators, load.c and latency.c, share. They define _GNU_SOURCE before they include it. */
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

static double now(void) {
  struct timespec time;
  clock_gettime(CLOCK_MONOTONIC, &time);
  return time.tv_sec + time.tv_nsec / 1e9;
}

static void require(int good, const char *what) {
  if (good) return;
  fprintf(stderr, "%s: %s (%s)\n", program_invocation_short_name, what, strerror(errno));
  exit(1);
}
