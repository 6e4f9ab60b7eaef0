# Net::Server under one personality, answering each line. Arguments: the personality, tcp or udp, the port.
use strict;
use warnings;

my ($type, $proto, $port) = splice @ARGV;

package Echo;
use Socket qw(IPPROTO_TCP TCP_NODELAY);
require "Net/Server/$type.pm";
our @ISA = ("Net::Server::$type");

sub post_bind_hook {
    return if $proto eq 'udp';
    $_->setsockopt(IPPROTO_TCP, TCP_NODELAY, 1) for @{ $_[0]{server}{sock} };
}

# Like the tuned Node peer, it answers all of a read's lines with one write.
sub answers {
    my ($input, $output) = (shift, '');
    $output .= "$1\n" while $$input =~ s/\A([^\n]*)\n//;
    return $output;
}

sub process_request {
    my $server = $_[0]{server};
    my $client = $server->{client};
    return $client->send($server->{udp_data}, 0) if $proto eq 'udp';
    my $input = '';
    syswrite $client, answers(\$input) while sysread $client, $input, 65536, length $input;
}

sub mux_input {
    my (undef, $mux, $handle, $input) = @_;
    $mux->write($handle, answers($input));
}

Echo->run(
    port => "127.0.0.1:$port/$proto", log_level => 0, user => $>, group => $) + 0,
    no_client_stdout => 1, max_servers => 50, max_requests => 1e9,
);
