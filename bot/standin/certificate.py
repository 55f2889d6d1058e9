"""Voice is always wss://, so the stand-in needs a certificate, and the bot needs a file to trust it by."""

import datetime
import ipaddress
import secrets
import ssl
from pathlib import Path

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

HOST = "127.0.0.1"


def self_signed(ca_file: Path) -> ssl.SSLContext:
    """Write a certificate that is good for loopback only, and return a server context that uses it."""
    key = ec.generate_private_key(ec.SECP256R1())
    # OpenSSL finds a trusted certificate by its name, so two stand-ins must not share one.
    name = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, f"Loopback {secrets.token_hex(8)}")])
    now = datetime.datetime.now(datetime.UTC)
    validity = now - datetime.timedelta(days=1), now + datetime.timedelta(days=30)
    certificate = (
        x509.CertificateBuilder(name, name, key.public_key(), x509.random_serial_number(), *validity)
        .add_extension(x509.SubjectAlternativeName([x509.IPAddress(ipaddress.ip_address(HOST))]), False)
        .add_extension(x509.BasicConstraints(ca=False, path_length=None), True)
        .sign(key, hashes.SHA256())
    )
    pem, key_file = serialization.Encoding.PEM, ca_file.with_suffix(".key")
    ca_file.write_bytes(certificate.public_bytes(pem))
    key_file.write_bytes(
        key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    )
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(ca_file, key_file)
    key_file.unlink()
    return context
