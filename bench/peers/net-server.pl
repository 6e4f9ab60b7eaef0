# Net::Server under one personality, answering each line. Arguments: the personality, tcp or udp, the port,
# and the style: plain prints each line, as the manual's examples do; tuned writes once for each read.
use strict;
use warnings;

my ($type, $proto, $port, $style) = splice @ARGV;

package Echo;
use Socket qw(IPPROTO_TCP TCP_NODELAY);
require "Net/Server/$type.pm";
our @ISA = ("Net::Server::$type");

sub post_bind_hook {
    return if $proto eq 'udp';
    $_->setsockopt(IPPROTO_TCP, TCP_NODELAY, 1) for @{ $_[0]{server}{sock} };
}

sub process_request {
    my $server = $_[0]{server};
    my $client = $server->{client};
    return $client->send($server->{udp_data}, 0) if $proto eq 'udp';
    print $client $_ while <$client>;
}

sub mux_input {
    my (undef, $mux, $handle, $input) = @_;
    my $output = '';
    while ($$input =~ s/\A([^\n]*)\n//) {
        if ($style eq 'tuned') { $output .= "$1\n" } else { print $handle "$1\n" }
    }
    $mux->write($handle, $output) if $output;
}

Echo->run(
    port => "127.0.0.1:$port/$proto", log_level => 0, user => $>, group => $) + 0,
    no_client_stdout => 1, max_servers => 50, max_requests => 1e9,
);
