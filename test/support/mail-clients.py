"""Python's own mail clients, through the wrappers. Arguments: a scenario, the CA file, the password and three ports."""
import hashlib, imaplib, os, poplib, smtplib, ssl, sys
from email import message_from_bytes
from email.message import EmailMessage

scenario, ca_file, password, smtp_port, pop3_port, imap_port = sys.argv[1:]
context = ssl.create_default_context(cafile=ca_file)


def digest(raw):
    attachment = message_from_bytes(raw).get_payload()[1].get_payload(decode=True)
    return hashlib.sha256(attachment).hexdigest()


def attachment():
    data = os.urandom(25 * 1024 * 1024)
    message = EmailMessage()
    message["From"], message["To"] = "me@far.test", "bob@ours.test"
    message.set_content(".a line with a dot\n")
    message.add_attachment(data, maintype="application", subtype="octet-stream")
    print(hashlib.sha256(data).hexdigest())
    with smtplib.SMTP("127.0.0.1", smtp_port) as smtp:
        smtp.starttls(context=context)
        smtp.login("bob", password)
        smtp.send_message(message)

    imap = imaplib.IMAP4("127.0.0.1", int(imap_port))
    imap.starttls(context)
    imap.authenticate("PLAIN", lambda _: f"\0bob\0{password}")
    imap.select()
    while not imap.search(None, "ALL")[1][0]:
        imap.noop()
    raw = imap.fetch("1", "(RFC822)")[1][0][1]
    imap.append("INBOX", None, None, raw)
    imap.logout()
    print(digest(raw))

    pop3 = poplib.POP3("127.0.0.1", int(pop3_port))
    pop3.stls(context)
    pop3.user("bob")
    pop3.pass_(password)
    print(digest(b"\r\n".join(pop3.retr(2)[1])))
    pop3.quit()


def thousand():
    number = 0
    while number < 1000:
        with smtplib.SMTP("127.0.0.1", smtp_port) as smtp:
            for _ in range(5):
                smtp.sendmail("me@far.test", "carol@ours.test", f"Subject: n{number}\n\nbody\n")
                number += 1
                # Each hundred waits for its reload to begin, in mid-session.
                if number % 100 == 3:
                    print(number, flush=True)
                    sys.stdin.readline()


{"attachment": attachment, "thousand": thousand}[scenario]()
