import base64
import hashlib
import io
import socket
import ssl
import sys

import numpy as np
import pytest
import trustme
from PIL import Image

from pofrm.errors import PofrmError
from pofrm.remote import stills
from pofrm.remote.address import Address, hide_addresses, is_address
from pofrm.remote.stills import take_still
from tests.remote.rtspserver import RtspServer, digest_is_right
from tests.servers import WebServer
from tests.skies import sky

SECRET = "hunter2secret"
ODD_PASSWORD = "p/s@ 100%#?:"
PIXELS = np.array(Image.fromarray(sky(0.3, 3)).resize((320, 240)))


def jpeg(haze=0.3, **options):
    Image.fromarray(sky(haze, 3)).save(stream := io.BytesIO(), "JPEG", **options)
    return stream.getvalue()


def still(text):
    return take_still(Address.parse(text)).data


def refusal(text):
    with pytest.raises(PofrmError) as caught:
        still(text)
    assert SECRET not in str(caught.value)
    return str(caught.value)


def url(server, scheme="http"):
    return f"{scheme}://admin:{SECRET}@{server.host}/{SECRET}/live?pwd={SECRET}"


def logins(server):
    return [request.headers["Authorization"] for request in server.asked]


def basic(password=SECRET):
    return "Basic " + base64.b64encode(f"admin:{password}".encode()).decode()


def asks_for_basic(request):
    if request.headers["Authorization"]:
        return request.reply(jpeg())
    return request.reply(status=401, WWW_Authenticate='Basic realm="cam"')


def hang(request):
    request.server.closing.wait()


def trickle(request):
    request.wfile.write(b"HTTP/1.1 200 OK\r\nX-Slow: ")
    while not request.server.closing.wait(0.05):
        request.wfile.write(b"a")


def endless(request, status=200, **headers):
    request.reply(b"", status, Content_Length=None, **headers)
    while True:
        request.wfile.write(bytes(2**16))


FAULTS = {
    "hang": (hang, "did not answer"),
    "trickle": (trickle, "did not answer"),
    "endless": (endless, "more than the limit"),
    "endless stream": (lambda request: endless(request, Content_Type="multipart/x-mixed-replace"), "than the limit"),
    "endless refusal": (lambda request: endless(request, 401, WWW_Authenticate='Digest realm="c", nonce="n"'), "401"),
    "announced": (lambda request: request.reply(Content_Length=10**12), "more than the limit"),
    "page": (lambda request: request.reply(b"\n<html>Log in</html>"), "no photo, but a web page"),
    "json": (lambda request: request.reply(b'[\n {"cmd": "Snap", "code": 1}]'), "no photo, but JSON"),
    "half": (lambda request: request.reply(jpeg()[:600]), "sent no photo"),
    "empty": (lambda request: request.reply(), "sent no photo"),
    "cut": (lambda request: request.reply(jpeg()[:600], Content_Length=5000), "broke off"),
    "empty stream": (lambda request: request.reply(Content_Type="multipart/x-mixed-replace"), "without a picture"),
    "video": (lambda request: request.reply(Content_Type="video/mp4"), "not MJPEG"),
    "denied": (lambda request: request.reply(status=401), "check the user name"),
    "circle": (lambda request: request.reply(status=302, Location=request.path), "without end"),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_bad_answer_is_one_clear_error(server, monkeypatch, fault):
    server.answer, words = FAULTS[fault]
    monkeypatch.setattr(stills, "MAX_STILL_BYTES", 10**6)
    if words == "did not answer":
        monkeypatch.setattr(stills, "PATIENCE", 0.3)
    message = refusal(url(server))
    assert message.startswith(f"{server.host}: ") and words in message


@pytest.mark.parametrize("length", ["", "Content-Length: {}\r\n", "Content-Length: 7\r\n"])
def test_an_mjpeg_stream_gives_its_first_picture_byte_for_byte(server, monkeypatch, length):
    monkeypatch.setitem(sys.modules, "av", None)
    first = jpeg(0.1, exif=b"Exif\0\0" + jpeg(0.9))  # with a whole JPEG inside it, as a thumbnail is

    def stream(request):
        request.reply(Content_Length=None, Content_Type="multipart/x-mixed-replace; boundary=misnamed")
        for picture in (first, jpeg(0.5)):
            part = f"--frame\r\nContent-Type: image/jpeg\r\n{length.format(len(picture))}\r\n".encode() + picture
            for start in range(0, len(part), 97):
                request.wfile.write(part[start : start + 97])
            if "{}" in length:
                hang(request)  # the next frame of a slow camera is a minute away
            request.wfile.write(b"\r\n")
        hang(request)

    server.answer = stream
    assert still(url(server)) == first


def assert_shows_the_scene(data):
    assert np.abs(np.asarray(Image.open(io.BytesIO(data)), float) - PIXELS).mean() < 3


def test_an_rtsp_camera_gives_a_whole_frame_and_never_gets_its_password_in_clear(monkeypatch, capfd):
    monkeypatch.setenv("CAMERA_PASSWORD", ODD_PASSWORD)
    with RtspServer(PIXELS, ("admin", ODD_PASSWORD)) as camera:
        assert_shows_the_scene(still(f"rtsp://admin:${{CAMERA_PASSWORD}}@{camera.host}/live"))
        assert "check the user name" in refusal(url(camera, "rtsp"))
    assert camera.logins and all(login.startswith("Digest ") for login in camera.logins)
    assert capfd.readouterr() == ("", "")


def test_an_rtsp_camera_that_fails_says_how(monkeypatch):
    with RtspServer(PIXELS) as camera:
        assert "check the address" in refusal(f"rtsp://{camera.host}/{SECRET}")
        camera.hangs = True
        with monkeypatch.context() as patch:
            patch.setattr(stills, "PATIENCE", 0.5)
            assert "did not answer" in refusal(url(camera, "rtsp"))
    assert "cannot be reached" in refusal(url(camera, "rtsp"))
    monkeypatch.setitem(sys.modules, "av", None)
    assert "pofrm[video]" in refusal(url(camera, "rtsp"))


@pytest.fixture(scope="module")
def certificate():
    issuer, context = trustme.CA(), ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    issued = issuer.issue_cert("127.0.0.1")
    issued.configure_cert(context)
    der = ssl.PEM_cert_to_DER_cert(issued.cert_chain_pems[0].bytes().decode())
    return issuer, context, hashlib.sha256(der)


@pytest.mark.filterwarnings("error::urllib3.exceptions.InsecureRequestWarning")
@pytest.mark.parametrize("scheme", ["https", "rtsps"])
def test_a_certificate_is_trusted_by_its_fingerprint_or_its_issuer(certificate, server, monkeypatch, tmp_path, scheme):
    issuer, context, digest = certificate
    for variable in ("no_proxy", "NO_PROXY"):
        monkeypatch.delenv(variable, raising=False)
    for variable in ("http_proxy", "https_proxy"):  # a local camera is reached directly
        monkeypatch.setenv(variable, f"http://{server.host}")
    secure = WebServer(asks_for_basic, context) if scheme == "https" else RtspServer(PIXELS, ("admin", SECRET), context)
    with secure as camera:
        address = url(camera, scheme)
        assert refusal(address).endswith(f"#sha256={digest.hexdigest()}")
        assert "another fingerprint" in refusal(f"{address}#sha256={'ab' * 32}")
        assert not (camera.asked if scheme == "https" else camera.logins)
        assert still(f"{address}#sha256={digest.digest().hex(':').upper()}")
        issuer.cert_pem.write_to_path(tmp_path / "issuer.pem")
        monkeypatch.setenv("REQUESTS_CA_BUNDLE", str(tmp_path / "issuer.pem"))
        assert still(address)
        assert "another fingerprint" in refusal(f"{address}#sha256={'ab' * 32}")


def rtsp_camera(scheme, certificate):
    _, context, digest = certificate
    if scheme == "rtsp":
        return RtspServer(PIXELS, ("admin", SECRET)), ""
    return RtspServer(PIXELS, ("admin", SECRET), context), f"#sha256={digest.hexdigest()}"


@pytest.mark.parametrize("scheme", ["rtsp", "rtsps"])
def test_an_rtsp_redirect_to_another_server_carries_no_login(certificate, scheme):
    camera, ending = rtsp_camera(scheme, certificate)
    with camera, RtspServer(PIXELS, ("admin", SECRET)) as other:
        camera.moved_to, other.challenges = f"rtsp://{other.host}/live", ['Basic realm="cam"']
        assert "401" in refusal(url(camera, scheme) + ending)
    assert camera.logins and other.logins == []


def test_a_pyav_that_would_pass_the_login_on_is_refused(monkeypatch):
    monkeypatch.setattr(stills, "version", lambda name: "18.1.0")
    with RtspServer(PIXELS, ("admin", SECRET)) as camera:
        assert "PyAV 18.1.1 or later" in refusal(url(camera, "rtsp"))
    assert camera.logins == []


@pytest.mark.parametrize("scheme", ["rtsp", "rtsps"])
def test_an_rtsp_camera_that_wants_sha_256_is_not_blamed_on_the_password(certificate, scheme):
    camera, ending = rtsp_camera(scheme, certificate)
    with camera:
        camera.challenges = ['Digest realm="cam", nonce="n", algorithm="SHA-256"']
        message = refusal(url(camera, scheme) + ending)
        assert "SHA-256" in message and "choose MD5" in message and "password" not in message
        camera.challenges.append('Digest realm="cam", nonce="n"')
        assert_shows_the_scene(still(url(camera, scheme) + ending))


def test_a_fingerprint_that_cannot_protect_is_refused(server):
    assert "write https" in refusal(f"{url(server)}#sha256={'ab' * 32}")
    assert "64 hexadecimal" in refusal(f"{url(server, 'https')}#sha256=abc")
    assert not server.asked


def test_a_digest_camera_never_gets_its_password_in_clear(server, monkeypatch):
    def answer(request):
        if digest_is_right(request.headers["Authorization"], "GET", "admin", ODD_PASSWORD):
            return request.reply(jpeg())
        return request.reply(status=401, WWW_Authenticate='Digest realm="cam", nonce="n", Basic realm="cam"')

    server.answer = answer
    monkeypatch.setenv("CAMERA_PASSWORD", ODD_PASSWORD)
    assert still(f"http://admin:p%2Fs@%20100%25%23%3F:@{server.host}/a.jpg") == jpeg()
    assert still(f"http://admin:${{CAMERA_PASSWORD}}@{server.host}/a.jpg") == jpeg()
    assert "check the user name" in refusal(url(server))
    assert all(login.startswith("Digest ") for login in filter(None, logins(server)))


def test_a_whole_address_can_come_from_the_environment(server, monkeypatch):
    server.answer = asks_for_basic
    assert is_address("${CAMERA}") and "CAMERA, which is not set" in refusal("${CAMERA}")
    monkeypatch.setenv("CAMERA", url(server))
    assert still("${CAMERA}") == jpeg()
    assert logins(server) == [None, basic()]


def test_only_a_login_for_this_very_host_is_taken_from_netrc(server, tmp_path, monkeypatch):
    server.answer, file = asks_for_basic, tmp_path / "logins"
    monkeypatch.setenv("NETRC", str(file))
    file.write_text(f"default login me password {SECRET}\n")
    assert "401" in refusal(f"http://{server.host}/a.jpg")
    file.write_text(f"machine 127.0.0.1 login admin password own\ndefault login me password {SECRET}\n")
    assert still(f"http://{server.host}/a.jpg") == jpeg()
    assert logins(server) == [None, None, basic("own")]


def test_a_login_follows_a_redirect_only_within_its_server(server):
    with WebServer(asks_for_basic) as other:
        targets = {"/away": f"http://{other.host}/a.jpg", "/near": "/a.jpg"}
        server.answer = lambda request: (
            request.reply(status=302, Location=targets[request.path])
            if request.path in targets and request.headers["Authorization"]
            else asks_for_basic(request)
        )
        assert still(f"http://admin:{SECRET}@{server.host}/near") == jpeg()
        assert "401" in refusal(f"http://admin:{SECRET}@{server.host}/away")
    assert logins(other) == [None]


@pytest.mark.parametrize(
    ("name", "proxied"), [("127.0.0.1", False), ("roof", False), ("roof.agency.test", False), ("far.test", True)]
)
def test_a_local_camera_is_reached_without_the_proxy(server, monkeypatch, name, proxied):
    look_up = socket.getaddrinfo

    def names(host, *rest, **options):
        if host == "far.test":
            raise socket.gaierror
        return look_up("127.0.0.1", *rest, **options)

    monkeypatch.setattr(socket, "getaddrinfo", names)
    server.answer = asks_for_basic
    with WebServer(asks_for_basic) as proxy:
        for variable in ("no_proxy", "NO_PROXY"):
            monkeypatch.delenv(variable, raising=False)
        monkeypatch.setenv("http_proxy", f"http://{proxy.host}")
        assert still(f"http://admin:{SECRET}@{name}:{server.server_port}/a.jpg") == jpeg()
    assert (bool(proxy.asked), bool(server.asked)) == (proxied, not proxied)


MISTYPED = [
    "http//admin:{}@{}/a.jpg",
    "htp//admin:{}/x@{}",
    "://admin:{}@{}",
    "//admin:{}@{}",
    "http:admin:{}@{}",
    r"http:\\admin:{}@{}",
    "http:/admin:{}@{}",
    "admin:{}@{}/a.jpg",
    "http://admin:{}/x@{}/",
    "ftp://admin:{}@{}/",
    "http//{1}/{0}/a.jpg",
    "{1}/snapshot.cgi?user=admin&pwd={0}",
]


@pytest.mark.parametrize("form", MISTYPED)
def test_a_mistyped_address_is_known_for_one_and_not_repeated(server, form):
    text = form.format(SECRET, server.host)
    assert is_address(text) and "must be like" in refusal(text)
    assert SECRET not in hide_addresses(f"Got unexpected extra argument ({text}); {text!r}", ["watch", text])
    assert not server.asked


@pytest.mark.parametrize("path", ["C:/cam", r"C:\cam@home", "/srv/cam", "photos@2x", "2025-01-01T10:00", "http/cam"])
def test_a_path_is_no_address(path):
    assert not is_address(path)


def test_a_folder_that_exists_is_no_address(tmp_path):
    (folder := tmp_path / "10:00" / "photos@2x").mkdir(parents=True)
    assert not is_address(str(folder))
