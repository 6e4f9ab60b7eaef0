/* The few functions of glibc that Node's Linux build and Debian's C++ libraries name, and that musl lacks. */
#define _GNU_SOURCE
#include <fcntl.h>
#include <locale.h>
#include <pthread.h>
#include <stdlib.h>
#include <sys/random.h>
#include <time.h>

char __libc_single_threaded;
void *__libc_stack_end;
unsigned __cpu_model[4];
int __cpu_indicator_init(void) { return 0; }
int __cxa_thread_atexit_impl(void (*destroy)(void *), void *object, void *library) { return 0; }
int __register_atfork(void (*before)(void), void (*parent)(void), void (*child)(void), void *library) {
  return pthread_atfork(before, parent, child);
}
size_t __strftime_l(char *text, size_t size, const char *format, const struct tm *time, locale_t locale) {
  return strftime_l(text, size, format, time, locale);
}
unsigned arc4random(void) {
  unsigned value;
  return getrandom(&value, sizeof value, 0) == sizeof value ? value : (abort(), 0);
}
#undef fcntl64
int fcntl64(int fd, int command, long argument) { return fcntl(fd, command, argument); }
const char *gnu_get_libc_version(void) { return "0"; }

/* The C++ library reads these three tables straight from glibc's locale. To musl, the zeros before them mean "C". */
const void **__ctype_b_loc(void), **__ctype_tolower_loc(void), **__ctype_toupper_loc(void);
void *__newlocale(int categories, const char *name, void *base) {
  static struct { const void *categories[13], *classes, *lower, *upper; } locale;
  locale.classes = *__ctype_b_loc();
  locale.lower = *__ctype_tolower_loc();
  locale.upper = *__ctype_toupper_loc();
  return &locale;
}
void *__duplocale(void *locale) { return locale; }
void __freelocale(void *locale) {}

/* Node does without these: it uses them for stack traces, C++ exceptions and OpenSSL's asynchronous jobs. */
int _dl_find_object(void *address, void *result) { return -1; }
int backtrace(void **frames, int size) { return 0; }
char **backtrace_symbols(void *const *frames, int size) { return NULL; }
void backtrace_symbols_fd(void *const *frames, int size, int fd) {}
int getcontext(void *context) { return -1; }
int setcontext(const void *context) { return -1; }
void makecontext(void *context, void (*start)(void), int count) {}
