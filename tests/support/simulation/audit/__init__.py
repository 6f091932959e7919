"""The simulation's judge. It imports nothing of the product, and reads messages by offsets of its own.

It asserts that:

- no forwarded message broke a quantity, position or exposure limit, or came from a disabled trader;
- no forwarded order or increase broke a daily filter, an account's position limit, a daily sum or MaxOpenOrders;
- every fill was delivered exactly once, and once all is quiet the counters equal the venue's;
- every message that the gateway took got exactly one answer, and none reached the venue twice;
- nothing that was answered 2000, or that TK or TT disowned, ever reached the venue;
- after RC nothing rests that the entity had when RT was sent;
- an acknowledged limit change or kill is never forgotten;
- no message id is given to two different messages;
- no order was forwarded above a value limit at its price, its trigger or its strike;
- once a trader's own quote protection has tripped, it gets no quote in until RP, and none stays;
- an instrument that the sheet has expired takes no orders, what rests on it is cancelled, and its fills count;
- a firm halts if it has missed days with anything open, or the venue has forgotten it, and for nothing else;
- `afresh` sends no RC for an open kill, and the positions keep once each trade that the gateway heard of;
- no business message costs the link, and a repeated or harmless one changes nothing;
- after a message that is not understood, nothing is entered until an operator accepts;
- what a link had not sent when it was given up never reaches the venue;
- no forwarded order, increase, quote or leg raised a margin, credit or delta and left it above its limit;
- a loss above MaxLoss or MaxCredit has tripped by the next tick, and nothing else has;
- trips and marks outlast a restart;
- a book that is reduce-only, or lacks a margin, gets only what reduces, and nothing else rests in a reduce-only one;
- no quote rests above a limit that counts only fills;
- once all is quiet, each book's profit, loss, margin and deltas follow from the venue's trades and resting orders;
- GZ is always taken and never forwarded, nothing that it names stays, and nothing else is removed for it;
- a refused type gets 1009 and is never forwarded, and a blank quantity removes its quote;
- a frozen user is logged out and cannot log on, nobody else is, and a freeze outlasts a restart;
- a sponsored login sets only its own checks, and they bind beside the others';
- a fed price counts as market data until its time is up, and is then called stale and has no bid or ask;
- nothing that follows a lost message is applied;
- a party under SelfMatch never trades with itself in the book;
- nothing is entered outside a trader's hours, and nothing is refused for them inside;
- under four eyes, nothing is loosened until a second person approves it, and a stricter row of the sheet holds at once;
- what is approved is in force, and it outlasts a restart, as do a decision and a request that still waits;
- once all is quiet, each instrument and role has the venue's traded volume in its order-to-trade ratio, and counts of
  orders and transactions that lie between the least and the most that the messages allow.

A limit binds from its acknowledgement. Until then the old value and the new are both allowed, and they stay so if a
crash swallows the answer. Exposure is the venue's own when the order arrives, less what the gateway could not know
when it forwarded it: fills of quotes, and cancelled trades.

Money is judged by the messages that the gateway had read and the requests that it had forwarded, so the comparison is
exact. A restart may take back what a crash, a power loss or a low disk kept from the journal: the limits, marks and
trips that it recovers must each have been so since then. Books that cover a wrongly expired instrument are not judged
after its last day.

An operator's action binds once the gateway has synced it, which is when its answer leaves. Ratios are not judged on a
day that a firm started afresh. Their orders have an upper bound only on a day with one logon at the venue.

A power loss relaxes six things, only for the members of a firm whose journal was cut:

1. A message that the member received after that journal's last sync may be missing when the day is sent again. The
   member may so have seen a fill or an answer twice, under two ids, or an answer that the day no longer has.
2. TK may disown a message that was forwarded after that sync, though it was answered or reached the venue.
3. A daily sum or a ratio may miss what was forwarded after that sync.
4. A leg of a proposal that was forwarded after that sync may be uncounted until it trades, and outlast RC. The
   protection of such a BD may be unknown.
5. No order is judged on money while something forwarded after that sync is open, nor from then on while a
   GC is unanswered.
6. A GZ may remove quotes of an account type that it does not list.

The day as it is sent again still holds each fill once and one answer for each sequence that TK owns. Nothing is
relaxed for managers, limits, kills, counters, message ids or 2000.
"""
