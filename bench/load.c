/*
 * The load generator. It talks to 127.0.0.1 only, checks every byte that comes back, and stops by itself.
 * It works through io_uring: with a system call for each step, it was slower than the fastest servers.
 * Usage: load lines|frames|tls|connect|udp|handshake|broadcast|ws|ws-binary|ws-broadcast PORT SECONDS SOCKETS IN_FLIGHT [IDLE_CONNECTIONS]
 * With BENCH_SPIN set it never sleeps, so that no server pays for waking it.
 * Prints the lines answered and the time taken.
 */
#define _GNU_SOURCE
#include <arpa/inet.h>
#include <errno.h>
#include <fcntl.h>
#include <liburing.h>
#include <netinet/tcp.h>
#include <openssl/ssl.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#include "generator.h"

enum { LINE = 64, MAX_SOCKETS = 1024, MAX_DATAGRAMS = 64, MAX_READ = 1 << 18, SOURCES = 64, LARGE_MESSAGE = 16384 };

/* A round sends IN_FLIGHT lines at once, and ends when all have come back. */
struct client {
  int fd;
  SSL *tls;
  /* `reply` is `lines` itself, except in a WebSocket, where only a client's frames are masked. */
  char *lines, *reply, *incoming;
  size_t sent, received;
};

enum step { CLOSED, CONNECTED, SENT, RECEIVED, STEPS };

/* In a BROADCAST the first socket sends, and its next round begins when all have had its lines. */
static enum { LINES, TLS, CONNECT, UDP, BROADCAST } mode;
/* With `prefix`, each line is a frame that begins with a length field of that many bytes. */
static int in_flight, prefix, sockets;
static struct sockaddr_in server;
static struct client clients[MAX_SOCKETS];
static struct io_uring ring;
static size_t round_size, reply_size;
/* For a WebSocket: the first byte of each frame, and the size of its payload. */
static int frame_start, payload_size;
static SSL_CTX *context;
static long rounds;

/* Sources rotate within loopback, so that TIME_WAIT does not use up the ports. */
static int open_socket(void) {
  static unsigned turn;
  int on = 1, fd = socket(AF_INET, mode == UDP ? SOCK_DGRAM : SOCK_STREAM, 0);
  struct sockaddr_in from = {AF_INET, 0, {htonl(INADDR_LOOPBACK + turn++ % SOURCES)}, {0}};
  setsockopt(fd, IPPROTO_IP, IP_BIND_ADDRESS_NO_PORT, &on, sizeof on);
  /* A close with a FIN costs the generator so much that it would set the pace, so it closes by a reset. */
  if (mode == CONNECT) setsockopt(fd, SOL_SOCKET, SO_LINGER, &(struct linger){1, 0}, sizeof(struct linger));
  else setsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
  require(bind(fd, (void *)&from, sizeof from) == 0, "bind");
  return fd;
}

/* The request has the headers that a browser sends, as a server may keep them. */
static void upgrade(int fd) {
  static const char request[] =
      "GET / HTTP/1.1\r\nHost: localhost\r\nConnection: Upgrade\r\nPragma: no-cache\r\nCache-Control: no-cache\r\n"
      "User-Agent: Mozilla/5.0 (X11; Linux x86_64) AppleWebKit/537.36 (KHTML, like Gecko) Chrome/140.0.0.0 Safari/537.36\r\n"
      "Upgrade: websocket\r\nOrigin: http://localhost\r\nSec-WebSocket-Version: 13\r\nAccept-Encoding: gzip, deflate, br\r\n"
      "Accept-Language: en-US,en;q=0.9\r\nSec-WebSocket-Key: dGhlIHNhbXBsZSBub25jZQ==\r\n\r\n";
  char answer[1024] = {0}, *end;
  require(write(fd, request, sizeof request - 1) == sizeof request - 1, "a request");
  do require(recv(fd, answer, sizeof answer - 1, MSG_PEEK) > 0, "an answer");
  while (!(end = strstr(answer, "\r\n\r\n")));
  require(!memcmp(answer, "HTTP/1.1 101", 12) && read(fd, answer, end + 4 - answer) > 0, "an upgrade");
}

/* Writes IN_FLIGHT frames, and returns their size. With a mask they are a client's. */
static size_t make_frames(char *into, const char *mask, int number) {
  char *at = into;
  for (int frame = 0; frame < in_flight; frame++) {
    *at++ = frame_start;
    *at++ = (mask ? 0x80 : 0) | (payload_size < 126 ? payload_size : 126);
    if (payload_size >= 126) *at++ = payload_size >> 8, *at++ = payload_size;
    if (mask) at = mempcpy(at, mask, 4);
    for (int index = 0; index < payload_size; index++)
      *at++ = ('a' + (index + frame + number) % 23) ^ (mask ? mask[index % 4] : 0);
  }
  return at - into;
}

static int dial(void) {
  int fd = open_socket();
  require(connect(fd, (void *)&server, sizeof server) == 0, "connect");
  if (frame_start) upgrade(fd);
  return fd;
}

static struct io_uring_sqe *request(struct client *client, enum step step) {
  struct io_uring_sqe *entry = io_uring_get_sqe(&ring);
  require(entry != NULL, "a full ring");
  io_uring_sqe_set_data64(entry, (client - clients) * STEPS + step);
  return entry;
}

static void send_more(struct client *client) {
  io_uring_prep_send(request(client, SENT), client->fd, client->lines + client->sent, round_size - client->sent, MSG_NOSIGNAL);
}

/* OpenSSL and recvmmsg read for themselves, so they are only told when. */
static void await_reply(struct client *client) {
  struct io_uring_sqe *entry = request(client, RECEIVED);
  if (mode == TLS || mode == UDP) {
    io_uring_prep_poll_add(entry, client->fd, POLLIN);
  } else {
    io_uring_prep_recv(entry, client->fd, client->incoming, MAX_READ, 0);
    entry->ioprio = IORING_RECVSEND_POLL_FIRST;
  }
}

static int move_datagrams(struct client *client, int sending) {
  struct mmsghdr messages[MAX_DATAGRAMS] = {0};
  struct iovec parts[MAX_DATAGRAMS];
  for (int index = 0; index < in_flight; index++) {
    parts[index] = (struct iovec){(sending ? client->lines : client->incoming) + index * LINE, LINE};
    messages[index].msg_hdr = (struct msghdr){.msg_iov = &parts[index], .msg_iovlen = 1};
  }
  int count = sending ? sendmmsg(client->fd, messages, in_flight, 0) : recvmmsg(client->fd, messages, in_flight, 0, NULL);
  for (int index = 0; index < count; index++) require(messages[index].msg_len == LINE, "a datagram's length");
  return count < 0 ? count : count * LINE;
}

static void begin_broadcast(void) {
  char stamp[32];
  if (!frame_start) memcpy(clients->lines, stamp, sprintf(stamp, "%012ld", rounds));
  clients->sent = 0;
  send_more(clients);
}

static void begin_round(struct client *client) {
  if (mode == BROADCAST) {
    client->received = 0;
    return await_reply(client);
  }
  char stamp[32];
  if (!frame_start) memcpy(client->lines + prefix, stamp, sprintf(stamp, "%012ld", rounds));
  client->sent = client->received = 0;
  if (mode == CONNECT) {
    if (client->fd) io_uring_prep_close(request(client, CLOSED), client->fd);
    client->fd = open_socket();
    io_uring_prep_connect(request(client, CONNECTED), client->fd, (void *)&server, sizeof server);
    return;
  }
  if (mode == UDP) require(move_datagrams(client, 1) == (int)round_size, "sendmmsg");
  else if (mode == TLS) require(SSL_write(client->tls, client->lines, round_size) == (int)round_size, "SSL_write");
  else send_more(client);
  await_reply(client);
}

static void receive(struct client *client, long count) {
  if (mode == UDP) count = move_datagrams(client, 0);
  if (mode == TLS) count = SSL_read(client->tls, client->incoming, MAX_READ);
  if (count < 0 && errno == EAGAIN) return await_reply(client);
  require(count > 0, "the server closed");
  require(client->received + count <= reply_size && !memcmp(client->incoming, client->reply + client->received, count),
          "a wrong reply");
  client->received += count;
  if (client->received < reply_size) return await_reply(client);
  rounds++;
  begin_round(client);
  if (mode == BROADCAST && rounds % sockets == 0) begin_broadcast();
}

static void complete(struct client *client, enum step step, int result) {
  errno = result < 0 ? -result : 0;
  require(result >= 0, "a request failed");
  if (step == RECEIVED) receive(client, result);
  if (step == SENT && (client->sent += result) < round_size) send_more(client);
  if (step == CONNECTED) {
    send_more(client);
    await_reply(client);
  }
}

static void open_client(struct client *client, int number) {
  client->reply = client->lines = malloc(round_size);
  client->incoming = malloc(MAX_READ);
  for (size_t at = 0; at < round_size; at++) client->lines[at] = at % LINE == LINE - 1 ? '\n' : 'a' + (at + number) % 23;
  for (size_t at = 0; prefix && at < round_size; at += LINE) *(uint32_t *)(client->lines + at) = htonl(LINE - prefix);
  if (frame_start) {
    client->lines = malloc(in_flight * (payload_size + 8));
    client->reply = malloc(in_flight * (payload_size + 8));
    round_size = make_frames(client->lines, "\x12\x34\xd6\x78", number);
    reply_size = make_frames(client->reply, NULL, number);
  }
  if (mode == CONNECT) return;
  client->fd = dial();
  if (mode == TLS) {
    client->tls = SSL_new(context);
    require(SSL_set_fd(client->tls, client->fd) && SSL_connect(client->tls) == 1, "handshake");
  }
  if (mode == BROADCAST) {
    client->lines = clients->lines;
    client->reply = clients->reply;
    require(recv(client->fd, client->incoming, frame_start ? 3 : 1, MSG_WAITALL) > 0, "the greeting that follows a subscription");
  }
  if (mode == TLS || mode == UDP) fcntl(client->fd, F_SETFL, O_NONBLOCK);
}

/* The key exchange that clients commonly use. A machine's openssl.cnf may prefer P-384, which cuts Node's rate to a quarter. */
static void open_context(void) {
  context = SSL_CTX_new(TLS_client_method());
  require(context && SSL_CTX_set1_groups_list(context, "X25519:P-256"), "a TLS context");
}

static int report(long count, double began) {
  printf("{\"count\": %ld, \"seconds\": %f}\n", count, now() - began);
  return 0;
}

/* A full handshake and one line, over and over, in a process for each socket. */
static int shake_hands(double seconds) {
  long *count = mmap(NULL, sizeof *count, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
  open_context();
  fprintf(stderr, "open\n");
  double began = now();
  for (int child = 0; child < sockets; child++) {
    if (fork()) continue;
    for (char reply[2]; now() - began < seconds; __sync_fetch_and_add(count, 1)) {
      int fd = dial();
      SSL *tls = SSL_new(context);
      require(SSL_set_fd(tls, fd) && SSL_connect(tls) == 1, "handshake");
      require(SSL_write(tls, "x\n", 2) == 2 && SSL_read(tls, reply, 2) == 2 && !memcmp(reply, "x\n", 2), "a wrong reply");
      SSL_free(tls);
      close(fd);
    }
    exit(0);
  }
  for (int status; wait(&status) > 0;) require(status == 0, "a handshake process failed");
  return report(*count, began);
}

int main(int argc, char **argv) {
  require(argc >= 6, "usage");
  mode = !strcmp(argv[1], "tls") ? TLS : !strcmp(argv[1], "connect") ? CONNECT : !strcmp(argv[1], "udp") ? UDP : LINES;
  server = (struct sockaddr_in){AF_INET, htons(atoi(argv[2])), {htonl(INADDR_LOOPBACK)}, {0}};
  in_flight = atoi(argv[5]);
  reply_size = round_size = (size_t)in_flight * LINE;
  double seconds = atof(argv[3]);
  int spin = getenv("BENCH_SPIN") != NULL;
  sockets = atoi(argv[4]);
  if (!strcmp(argv[1], "frames")) prefix = sizeof(uint32_t);
  if (!strcmp(argv[1], "handshake")) return shake_hands(seconds);
  if (strstr(argv[1], "broadcast")) mode = BROADCAST;
  if (!strncmp(argv[1], "ws", 2)) frame_start = 0x81, payload_size = LINE;
  if (!strcmp(argv[1], "ws-binary")) frame_start = 0x82, payload_size = LARGE_MESSAGE;
  require(sockets <= MAX_SOCKETS && (mode != UDP || in_flight <= MAX_DATAGRAMS), "too many");
  errno = -io_uring_queue_init(MAX_SOCKETS * STEPS, &ring, IORING_SETUP_SINGLE_ISSUER | IORING_SETUP_DEFER_TASKRUN);
  require(errno == 0, "io_uring, from Linux 6.1 on");
  if (mode == TLS) open_context();

  /* Each idle connection says one line first, so that the server has really taken it. */
  for (int idle = argc > 6 ? atoi(argv[6]) : 0; idle > 0; idle--) {
    char reply[2];
    int fd = dial(), size = frame_start ? 6 : 2;
    if (mode == TLS) {
      SSL *tls = SSL_new(context);
      require(SSL_set_fd(tls, fd) && SSL_connect(tls) == 1, "handshake");
      require(SSL_write(tls, "x\n", 2) == 2 && SSL_read(tls, reply, 2) == 2, "an idle connection");
      /* This sends nothing, and leaves the socket open. */
      SSL_free(tls);
      continue;
    }
    require(write(fd, frame_start ? "\x81\x80mask" : "x\n", size) == size && recv(fd, reply, 2, MSG_WAITALL) == 2, "an idle connection");
  }
  for (int number = 0; number < sockets; number++) open_client(&clients[number], number);
  fprintf(stderr, "open\n");

  double began = now();
  for (int number = 0; number < sockets; number++) begin_round(&clients[number]);
  if (mode == BROADCAST) begin_broadcast();
  while (now() - began < seconds) {
    struct __kernel_timespec patience = {0, 100000000};
    struct io_uring_cqe *done;
    unsigned head, count = 0;
    if (spin) io_uring_submit_and_get_events(&ring);
    else io_uring_submit_and_wait_timeout(&ring, &done, 1, &patience, NULL);
    io_uring_for_each_cqe(&ring, head, done) {
      complete(&clients[done->user_data / STEPS], done->user_data % STEPS, done->res);
      count++;
    }
    io_uring_cq_advance(&ring, count);
  }
  return report(rounds * in_flight, began);
}
