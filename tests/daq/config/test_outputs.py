import pytest

from daq.config.load import parse
from daq.errors import InputError
from tests.support.deriving import TRAILER


def trailer(table, url, more=""):
    return parse(f'{TRAILER}[{table}]\nurl = "{url}"\n{more}').trailer


@pytest.mark.parametrize(("table", "scheme"), [("postgres", "postgresql"), ("mqtt", "mqtts")])
@pytest.mark.parametrize(
    "url",
    [
        "{}://daq:s3cret@host/barns",
        "{}://daq:s3cret/#?@host",
        "{}://daq@host/barns?sslmode=require&password=s3cret",
        "{}://daq@host/barns?sslPassword=s3cret",
        "{}://daq@host/barns?pass%77ord=s3cret",
        "{}://daq:s3cret",
        "{}:daq:s3cret@host",
        "host=barns password = s3cret",
    ],
)
def test_a_url_with_a_password_is_refused_without_repeating_it(table, scheme, url):
    with pytest.raises(InputError, match=r"trailer\.toml line \d+: url: ") as refusal:
        trailer(table, url.format(scheme))
    assert "s3cret" not in str(refusal.value)


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        (" Postgres://daq@[::1]:5433/barns ", "postgresql://daq@[::1]:5433/barns"),
        ("postgresql:///barns?passfile=/etc/pgpass", "postgresql:///barns?passfile=/etc/pgpass"),
    ],
)
def test_usual_spellings_of_a_postgres_url_are_taken(typed, meant):
    assert trailer("postgres", typed).postgres.url == meant


def test_the_brokers_port_follows_from_the_scheme():
    plain, secure = trailer("mqtt", "mqtt://host").mqtt, trailer("mqtt", "MQTTS://a%40b@host/").mqtt
    assert (plain.port, plain.tls, plain.user) == (1883, False, None)
    assert (secure.port, secure.tls, secure.user) == (8883, True, "a@b")


@pytest.mark.parametrize(
    ("url", "more", "remedy"),
    [
        ("host:1883", "", "like mqtt://host:1883"),
        ("mqtt://host:99999", "", "like mqtt://host:1883"),
        ("mqtt://host", 'ca_file = "ca.pem"', "Start it with mqtts://"),
        ("mqtts://host", 'key_file = "key.pem"', "Add cert_file"),
        ("mqtts://host", 'password_file = "secret"', "mqtts://user@host"),
        ("mqtt://host", 'password = "s3cret"', 'Did you mean "password_file"'),
        ("mqtt://host", 'prefix = "farm/#"', "without + #"),
    ],
)
def test_a_mistake_in_the_mqtt_table_names_its_remedy(url, more, remedy):
    with pytest.raises(InputError) as refusal:
        trailer("mqtt", url, more)
    assert remedy in str(refusal.value)
