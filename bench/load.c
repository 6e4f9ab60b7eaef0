/*
 * The load generator. It talks to 127.0.0.1 only, checks every byte that comes back, and stops by itself.
 * Usage: load lines|tls|connect|udp PORT SECONDS SOCKETS IN_FLIGHT [IDLE_CONNECTIONS]
 * Prints the lines answered, the time taken, and the 99th percentile of a round's time in microseconds.
 */
#define _GNU_SOURCE
#include <arpa/inet.h>
#include <errno.h>
#include <fcntl.h>
#include <netinet/tcp.h>
#include <openssl/ssl.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

enum { LINE = 64, MAX_SOCKETS = 256, MAX_DATAGRAMS = 64, MAX_MICROS = 1000000, SOURCES = 64 };

/* A round sends IN_FLIGHT lines at once, and ends when all have come back. */
struct client {
  int fd;
  SSL *tls;
  char *lines;
  size_t sent, received;
  double began;
};

static enum { LINES, TLS, CONNECT, UDP } mode;
static int port, in_flight;
static size_t round_size;
static SSL_CTX *context;
static long rounds, histogram[MAX_MICROS + 1];
static char incoming[1 << 18];

static double now(void) {
  struct timespec time;
  clock_gettime(CLOCK_MONOTONIC, &time);
  return time.tv_sec + time.tv_nsec / 1e9;
}

static void require(int good, const char *what) {
  if (good) return;
  fprintf(stderr, "load: %s (%s)\n", what, strerror(errno));
  exit(1);
}

/* Sources rotate within loopback, so that TIME_WAIT does not use up the ports. */
static int dial(int flags) {
  static unsigned turn;
  int on = 1, fd = socket(AF_INET, (mode == UDP ? SOCK_DGRAM : SOCK_STREAM) | flags, 0);
  struct sockaddr_in from = {AF_INET, 0, {htonl(INADDR_LOOPBACK + turn++ % SOURCES)}, {0}};
  struct sockaddr_in to = {AF_INET, htons(port), {htonl(INADDR_LOOPBACK)}, {0}};
  setsockopt(fd, IPPROTO_IP, IP_BIND_ADDRESS_NO_PORT, &on, sizeof on);
  if (mode != CONNECT) setsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
  require(bind(fd, (void *)&from, sizeof from) == 0, "bind");
  require(connect(fd, (void *)&to, sizeof to) == 0 || errno == EINPROGRESS, "connect");
  return fd;
}

static void send_more(struct client *client) {
  char *from = client->lines + client->sent;
  size_t left = round_size - client->sent;
  long count = client->tls ? SSL_write(client->tls, from, left) : send(client->fd, from, left, MSG_NOSIGNAL);
  require(count > 0 || errno == EAGAIN, "send");
  if (count > 0) client->sent += count;
}

static int move_datagrams(struct client *client, int sending) {
  struct mmsghdr messages[MAX_DATAGRAMS] = {0};
  struct iovec parts[MAX_DATAGRAMS];
  for (int index = 0; index < in_flight; index++) {
    parts[index] = (struct iovec){(sending ? client->lines : incoming) + index * LINE, LINE};
    messages[index].msg_hdr = (struct msghdr){.msg_iov = &parts[index], .msg_iovlen = 1};
  }
  int count = sending ? sendmmsg(client->fd, messages, in_flight, 0) : recvmmsg(client->fd, messages, in_flight, 0, NULL);
  for (int index = 0; index < count; index++) require(messages[index].msg_len == LINE, "a datagram's length");
  return count < 0 ? count : count * LINE;
}

static void begin_round(struct client *client) {
  char stamp[32];
  memcpy(client->lines, stamp, sprintf(stamp, "%012ld", rounds));
  client->sent = client->received = 0;
  client->began = now();
  if (mode == CONNECT) {
    if (client->fd) close(client->fd);
    client->fd = dial(SOCK_NONBLOCK);
  }
  if (mode == UDP) require(move_datagrams(client, 1) == (int)round_size, "sendmmsg");
  else send_more(client);
}

static void receive(struct client *client) {
  long count = mode == UDP ? move_datagrams(client, 0)
               : client->tls ? SSL_read(client->tls, incoming, sizeof incoming)
                             : recv(client->fd, incoming, sizeof incoming, 0);
  if (count < 0 && errno == EAGAIN) return;
  require(count > 0, "the server closed");
  require(client->received + count <= round_size && !memcmp(incoming, client->lines + client->received, count),
          "a wrong reply");
  client->received += count;
  if (client->received < round_size) return;
  long micros = (now() - client->began) * 1e6;
  histogram[micros < MAX_MICROS ? micros : MAX_MICROS]++;
  rounds++;
  begin_round(client);
}

static void open_client(struct client *client, int number) {
  client->lines = malloc(round_size);
  for (size_t at = 0; at < round_size; at++) client->lines[at] = at % LINE == LINE - 1 ? '\n' : 'a' + (at + number) % 23;
  if (mode == CONNECT) return;
  client->fd = dial(0);
  if (mode == TLS) {
    client->tls = SSL_new(context);
    require(SSL_set_fd(client->tls, client->fd) && SSL_connect(client->tls) == 1, "handshake");
  }
  fcntl(client->fd, F_SETFL, O_NONBLOCK);
}

int main(int argc, char **argv) {
  static struct client clients[MAX_SOCKETS];
  struct pollfd polled[MAX_SOCKETS];
  require(argc >= 6, "usage");
  mode = !strcmp(argv[1], "tls") ? TLS : !strcmp(argv[1], "connect") ? CONNECT : !strcmp(argv[1], "udp") ? UDP : LINES;
  port = atoi(argv[2]);
  in_flight = atoi(argv[5]);
  round_size = (size_t)in_flight * LINE;
  double seconds = atof(argv[3]);
  int sockets = atoi(argv[4]);
  require(sockets <= MAX_SOCKETS && (mode != UDP || in_flight <= MAX_DATAGRAMS), "too many");
  if (mode == TLS) context = SSL_CTX_new(TLS_client_method());

  /* Each idle connection says one line first, so that the server has really taken it. */
  for (int idle = argc > 6 ? atoi(argv[6]) : 0; idle > 0; idle--) {
    int fd = dial(0);
    require(write(fd, "x\n", 2) == 2 && recv(fd, incoming, 2, MSG_WAITALL) == 2, "an idle connection");
  }
  for (int number = 0; number < sockets; number++) open_client(&clients[number], number);
  fprintf(stderr, "open\n");

  double began = now();
  for (int number = 0; number < sockets; number++) begin_round(&clients[number]);
  while (now() - began < seconds) {
    /* For so few sockets, poll costs less than entering each new one into an epoll set. */
    for (int number = 0; number < sockets; number++) {
      int blocked = mode != UDP && clients[number].sent < round_size;
      polled[number] = (struct pollfd){clients[number].fd, POLLIN | (blocked ? POLLOUT : 0), 0};
    }
    require(poll(polled, sockets, 100) >= 0, "poll");
    for (int number = 0; number < sockets; number++) {
      if (polled[number].revents & POLLOUT) send_more(&clients[number]);
      if (polled[number].revents & ~POLLOUT) receive(&clients[number]);
    }
  }

  int p99 = 0;
  for (long seen = histogram[0]; seen < rounds * 0.99; seen += histogram[p99]) p99++;
  printf("{\"count\": %ld, \"seconds\": %f, \"p99\": %d}\n", rounds * in_flight, now() - began, p99);
  return 0;
}
