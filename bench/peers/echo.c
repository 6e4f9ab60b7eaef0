/* The limit, and the proxies' backend: an epoll echo server on TCP and UDP that does not even look for lines. */
#define _GNU_SOURCE
#include <arpa/inet.h>
#include <netinet/tcp.h>
#include <stdlib.h>
#include <sys/epoll.h>
#include <unistd.h>

enum { BATCH = 32, DATAGRAM = 2048, EVENTS = 256 };

static char buffer[1 << 16];

static void watch(int poller, int fd) {
  struct epoll_event event = {EPOLLIN, {.fd = fd}};
  epoll_ctl(poller, EPOLL_CTL_ADD, fd, &event);
}

static void echo_datagrams(int fd) {
  struct mmsghdr messages[BATCH] = {0};
  struct sockaddr_in peers[BATCH];
  struct iovec parts[BATCH];
  for (int index = 0; index < BATCH; index++) {
    parts[index] = (struct iovec){buffer + index * DATAGRAM, DATAGRAM};
    messages[index].msg_hdr = (struct msghdr){&peers[index], sizeof *peers, &parts[index], 1, NULL, 0, 0};
  }
  int count = recvmmsg(fd, messages, BATCH, MSG_DONTWAIT, NULL);
  for (int index = 0; index < count; index++) parts[index].iov_len = messages[index].msg_len;
  if (count > 0) sendmmsg(fd, messages, count, 0);
}

int main(int argc, char **argv) {
  struct sockaddr_in address = {AF_INET, htons(atoi(argv[argc - 1])), {htonl(INADDR_LOOPBACK)}, {0}};
  int on = 1, poller = epoll_create1(0);
  int tcp = socket(AF_INET, SOCK_STREAM | SOCK_NONBLOCK, 0), udp = socket(AF_INET, SOCK_DGRAM, 0);
  setsockopt(tcp, SOL_SOCKET, SO_REUSEADDR, &on, sizeof on);
  setsockopt(tcp, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
  if (bind(udp, (void *)&address, sizeof address) || bind(tcp, (void *)&address, sizeof address) || listen(tcp, 4096)) return 1;
  watch(poller, tcp);
  watch(poller, udp);
  for (struct epoll_event events[EVENTS];;) {
    int count = epoll_wait(poller, events, EVENTS, -1);
    for (int index = 0; index < count; index++) {
      int fd = events[index].data.fd;
      if (fd == udp) {
        echo_datagrams(udp);
      } else if (fd == tcp) {
        for (int client; (client = accept(tcp, NULL, NULL)) >= 0;) watch(poller, client);
      } else {
        /* The write may block, which is harmless: the load generator always reads. */
        long length = read(fd, buffer, sizeof buffer);
        if (length <= 0 || send(fd, buffer, length, MSG_NOSIGNAL) != length) close(fd);
      }
    }
  }
}
