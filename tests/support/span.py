"""Writes invented SPAN XML files."""

LOSSES = tuple(range(-7, 9))


def tags(**texts):
    return "".join(f"<{tag}>{text}</{tag}>" for tag, text in texts.items())


def array(losses, delta):
    return tags(ra=tags(r=1) + "".join(tags(a=loss) for loss in losses) + tags(d=delta))


def future(pe, losses=LOSSES, **more):
    underlying = tags(exch="ELSE", pfId=99, cId=1)
    return tags(fut=tags(cId=1, pe=pe, p=100, d=1, **more, undC=underlying) + array(losses, 1))


def option(kind, strike, delta, losses=LOSSES):
    return tags(opt=tags(cId=1, o=kind, k=strike, p=10, d="0.99") + array(losses, delta))


def series(pe, *options, **more):
    return tags(series=tags(pe=pe, **more) + "".join(options))


def family(tag, number, code, cvf, *contracts, currency="EUR"):
    head = tags(pfId=number, pfCode=code, currency=currency, cvf=cvf, undPf=tags(pfId=99, pfCode="OTHER"))
    return tags(**{tag: head + "\n".join(contracts)})


def exchange(*families, name="XMPL"):
    return tags(exchange=tags(exch=name) + "\n".join(families))


def spread(rate, *ratios, method="F"):
    legs = (tags(tLeg=tags(tn=at, rs="AB"[at % 2], i=ratio)) for at, ratio in enumerate(ratios))
    return tags(dSpread=tags(spread=1, chargeMeth=method, rate=tags(r=1, val=rate)) + "".join(legs))


def commodity(code, numbers, short_rate, *spreads, currency="EUR"):
    links = "".join(tags(pfLink=tags(exch="XMPL", pfId=number, sc=1)) for number in numbers)
    short = tags(somTiers=tags(tier=tags(tn=0, rate=tags(r=1, val=short_rate))))
    return tags(ccDef=tags(cc=code, currency=currency) + links + short + "".join(spreads))


def span_file(*parts, day="20310228"):
    point = tags(date=day, isSetl=1, clearingOrg=tags(ec="XCLR") + "\n".join(parts))
    return '<?xml version="1.0" encoding="ISO-8859-1"?>\n' + tags(spanFile=tags(fileFormat="4.00", pointInTime=point))
