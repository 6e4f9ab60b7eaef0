/*
 * Sends lines to an echo server on 127.0.0.1 at a fixed rate, checks the replies, and prints how long they took.
 * Usage: latency PORT SECONDS SOCKETS LINES_PER_SECOND
 *
 * A line's time runs from when it was due, so a server that stalls is charged for every line that had to wait.
 * If the server closes a connection, it is opened again at once, and its unanswered lines are sent again.
 */
#define _GNU_SOURCE
#include <arpa/inet.h>
#include <errno.h>
#include <netinet/tcp.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/epoll.h>
#include <unistd.h>

#include "generator.h"

enum { LINE = 64, MAX_SOCKETS = 1024, GRACE_SECONDS = 10 };

/* Lines are numbered over all connections, which take turns. */
struct client {
  int fd, drops;
  long unanswered;
  size_t received;
  char reply[LINE];
};

static struct client clients[MAX_SOCKETS];
static struct sockaddr_in server;
static int poller, sockets, dropped;
static long sent, answered;
static double began, rate, *waits;

static const char *line_of(long number) {
  static char line[LINE + 1];
  sprintf(line, "%0*ld\n", LINE - 1, number);
  return line;
}

/* A failure shows at the next read, which opens the connection again. */
static void send_line(long number) { send(clients[number % sockets].fd, line_of(number), LINE, MSG_NOSIGNAL); }

static void open_client(struct client *client) {
  int on = 1;
  struct epoll_event event = {EPOLLIN, {.ptr = client}};
  client->fd = socket(AF_INET, SOCK_STREAM, 0);
  client->received = 0;
  setsockopt(client->fd, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
  require(connect(client->fd, (void *)&server, sizeof server) == 0 || errno == ECONNRESET, "connect");
  epoll_ctl(poller, EPOLL_CTL_ADD, client->fd, &event);
  for (long number = client->unanswered; number < sent; number += sockets) send_line(number);
}

static void receive(struct client *client) {
  long count = recv(client->fd, client->reply + client->received, LINE - client->received, MSG_DONTWAIT);
  if (count < 0 && errno == EAGAIN) return;
  if (count <= 0) {
    dropped += client->drops++ == 0;
    close(client->fd);
    return open_client(client);
  }
  if ((client->received += count) < LINE) return;
  require(!memcmp(client->reply, line_of(client->unanswered), LINE), "a wrong reply");
  waits[answered++] = (now() - began - client->unanswered / rate) * 1000;
  client->unanswered += sockets;
  client->received = 0;
}

static int ascending(const void *one, const void *other) {
  return (*(const double *)one > *(const double *)other) - (*(const double *)one < *(const double *)other);
}

int main(int argc, char **argv) {
  require(argc == 5 && atoi(argv[3]) <= MAX_SOCKETS, "usage");
  server = (struct sockaddr_in){AF_INET, htons(atoi(argv[1])), {htonl(INADDR_LOOPBACK)}, {0}};
  double seconds = atof(argv[2]);
  sockets = atoi(argv[3]);
  rate = atof(argv[4]);
  long total = seconds * rate;
  waits = calloc(total, sizeof *waits);
  poller = epoll_create1(0);
  for (int number = 0; number < sockets; number++) {
    clients[number].unanswered = number;
    open_client(&clients[number]);
  }
  /* The server gets time to accept them all. */
  usleep(300000);
  fprintf(stderr, "open\n");

  /* The generator never sleeps, so its own waking is not in the figures. */
  for (began = now(); answered < total;) {
    struct epoll_event events[64];
    require(now() - began < seconds + GRACE_SECONDS, "lines were never answered");
    while (sent < total && sent / rate <= now() - began) send_line(sent++);
    int count = epoll_wait(poller, events, 64, 0);
    for (int index = 0; index < count; index++) receive(events[index].data.ptr);
  }
  qsort(waits, total, sizeof *waits, ascending);
  printf("{\"median\": %f, \"p99\": %f, \"dropped\": %d}\n", waits[total / 2], waits[total / 100 * 99], dropped);
  return 0;
}
