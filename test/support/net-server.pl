# Prints what Net::Server makes of each case on stdin: a line of JSON with its conf file, its arguments, and peers to
# judge. It configures a server as run() does, and binds nothing.
use strict;
use JSON::PP;

package Probe;
use base 'Net::Server::PreFork';
sub options {
    my ($self, $template) = @_;
    $self->SUPER::options($template);
    $template->{server_type} = $self->{server}{server_type} ||= [];
    $template->{$_} = \$self->{server}{$_} for qw(udp_recv_len udp_broadcast);
    return $template;
}
sub initialize_logging {}
sub log {}
sub fatal { die "$_[1]\n" }

package main;
sub outcome {
    my ($case) = @_;
    local @ARGV = @{ $case->{args} };
    my $server = Probe->new;
    my $prop = $server->{server};
    $prop->{_run_args} = [conf_file => $case->{file}];
    $server->_initialize;
    my %daemon = map { $_ => delete $prop->{$_} } qw(background setsid);
    $server->Net::Server::post_configure;
    my ($type) = grep { /^\w+$/ && $_ ne 'MultiType' && eval "require Net::Server::$_" } @{ $prop->{server_type} };
    my $admits = sub { local $prop->{peeraddr} = shift; local $prop->{double_reverse_lookups}; $server->allow_deny ? \1 : \0 };
    return {
        ports => [map { +{ %$_{qw(host port proto ipv)} } } @{ $server->prepared_ports }],
        admits => [map { $admits->($_) } @{ $case->{peers} }],
        lookups => $prop->{double_reverse_lookups} ? 'double' : $prop->{reverse_lookups} ? 'single' : 'none',
        background => $daemon{background} || $daemon{setsid} ? \1 : \0,
        type => $type,
        %$prop{qw(log_level listen max_servers max_requests udp_recv_len user group)},
    };
}

while (my $line = <STDIN>) {
    my $case = decode_json($line);
    print encode_json(eval { outcome($case) } // { error => "$@" }), "\n";
}
