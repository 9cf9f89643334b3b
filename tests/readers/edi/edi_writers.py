"""Wrap segments in the envelopes of EDIFACT and X12."""


def delfor(*segments, issued="20250303", function="5", version="97A"):
    body = [f"UNH+1+DELFOR:D:{version}:UN", f"BGM+241+1+{function}", f"DTM+137:{issued}:102"]
    body += segments
    whole = ["UNB+UNOC:3+BUYER+SELLER+250101:0600+1", *body, f"UNT+{len(body) + 1}+1", "UNZ+1+1"]
    return "UNA:+.? '" + "".join(f"{segment}'\n" for segment in whole)


def x12(*segments, issued="20250303", kind="830", purpose="05", basis="A", horizon=""):
    envelope = (
        "ISA*00*          *00*          *ZZ*BUYER          *ZZ*SELLER         *250101*0600*U*00401"
        "*000000001*0*P*>"
    )
    beginning = {
        "830": f"BFR*{purpose}*1**DL*{basis}*{issued}*{horizon}*{issued}",
        "862": f"BSS*{purpose}*1*{issued}*DL*{issued}*{horizon}*****{basis}",
    }[kind]
    body = [f"ST*{kind}*0001", beginning, *segments]
    whole = [envelope, "GS*PS*BUYER*SELLER*20250101*0600*1*X*004010", *body]
    whole += [f"SE*{len(body) + 1}*0001", "GE*1*1", "IEA*1*000000001"]
    return "".join(f"{segment}~\n" for segment in whole)


def deljit(*segments, function="9", **options):
    return delfor(*segments, function=function, **options).replace("DELFOR", "DELJIT")


def vda(*call_offs, issued="250303", item="A 1", order="PO1", customer="C1", number=1, horizon=""):
    """Return one transmission for one item. Each call-off is a date and a quantity."""
    pairs = [f"{when}{quantity:09}" for when, quantity in call_offs]
    further = ["51401" + "".join(pairs[at : at + 8]) for at in range(5, len(pairs), 8)]
    records = [
        f"51101{customer:9}SELLER   {number - 1:05}{number:05}{issued}",
        f"51201001{number:09}{issued}{number - 1:09}000000{item:22}{'':22}{order:12}GATE1ABT STL",
        "51301" + "0" * 42 + "".join(pairs[:5]),
        *further,
        *([f"{'51501':80}{horizon}"] if horizon else []),
        f"51901{1:07}{1:07}{1:07}{len(further):07}",
    ]
    return "".join(f"{record:128}\r\n" for record in records)
