"""The server's side of DAVE: it proposes each change, picks one commit, and tells everyone when to switch.

One change is under way at a time: proposals (27), commit (28), announcement or welcome (29, 30),
everyone ready (23), execute (22).
"""

import asyncio
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Protocol

from bot.discord_voice.opcodes import Op
from bot.standin import mls

PATIENCE_SECONDS = 3.0


class Peer(Protocol):
    """One client of a call: the bot on its websocket, or a simulated member."""

    user_id: int
    ssrc: int

    def send(self, op: int, body: Any) -> None: ...

    def play(self, sender: "Peer", frame: bytes) -> None: ...


@dataclass(slots=True)
class _Round:
    voters: list[Peer]
    adds: dict[bytes, tuple[Peer, bytes]] = field(default_factory=dict)  # by proposal reference
    removes: dict[bytes, int] = field(default_factory=dict)


class Group:
    def __init__(self, group_id: int, version: int, on_change: Callable[[], None]) -> None:
        self.version = version
        self.epoch = 0
        self.committers: list[int] = []  # whose commit won, each time
        self.favourite: int | None = None  # whose commit to wait for; otherwise the first wins
        self.sender = mls.ExternalSender()
        self._id = group_id
        self._on_change = on_change
        self._peers: list[Peer] = []
        self._packages: dict[Peer, bytes] = {}  # of those waiting to be added
        self._leaves: dict[int, Peer | None] = {}  # None: gone, and still to be removed
        self._round: _Round | None = None
        self._transition = 0
        self._unready: set[Peer] | None = None
        self._timer: asyncio.TimerHandle | None = None

    @property
    def settled(self) -> bool:
        """Whether everyone here can hear everyone else."""
        if self._round or self._unready is not None:
            return False
        return not self.version or len(self._peers) < 2 or set(self._peers) == set(self._leaves.values())

    def join(self, peer: Peer) -> None:
        self._peers.append(peer)
        if self.version:
            peer.send(Op.EXTERNAL_SENDER, self.sender.package)

    def leave(self, peer: Peer) -> None:
        if peer in self._peers:
            self._peers.remove(peer)
            self._evict(peer)

    def handle(self, peer: Peer, op: int, body: Any) -> None:
        """Take a client's message, or raise ValueError if Discord would refuse it."""
        if peer not in self._peers:
            return
        if op == Op.KEY_PACKAGE:
            if mls.key_package_owner(body) != peer.user_id:
                raise ValueError("a key package names someone else")
            if peer in self._members():  # it is taken out, to be added again with this one
                self._evict(peer)
            self._packages[peer] = body
        elif op == Op.COMMIT_WELCOME:
            self._take_commit(peer, mls.read_commit(body))
        elif op == Op.TRANSITION_READY and self._unready and body["transition_id"] == self._transition:
            self._unready.discard(peer)
        elif op == Op.INVALID_COMMIT_WELCOME:
            self._evict(peer)
        self._advance()

    def downgrade(self) -> None:
        """Turn end-to-end encryption off, as Discord did when a client without it joined."""
        self.version = 0
        self._forget_group()
        self._packages.clear()
        self._begin_transition()
        for peer in self._peers:
            peer.send(Op.PREPARE_TRANSITION, {"transition_id": self._transition, "protocol_version": 0})

    def upgrade(self) -> None:
        self.version = 1
        self._restart(self._peers)

    def _evict(self, peer: Peer) -> None:
        self._packages.pop(peer, None)
        self._leaves = {leaf: None if each is peer else each for leaf, each in self._leaves.items()}
        if self._unready:
            self._unready.discard(peer)
        if self._round and peer in self._round.voters:
            self._round.voters.remove(peer)
            if not self._round.voters or not self._leaves or peer.user_id == self.favourite:
                self._restart(self._peers)
        self._advance()

    def _members(self) -> list[Peer]:
        return [peer for peer in self._leaves.values() if peer]

    def _advance(self) -> None:
        if self._unready is not None and not self._unready:
            self._execute()
        if self._round is None and self._unready is None and self.version:
            self._propose()
        self._on_change()

    def _propose(self) -> None:
        gone = [leaf for leaf, peer in self._leaves.items() if peer is None]
        if gone and len(self._members()) < 2:
            self._restart(self._members())
        elif gone:
            self._propose_removes(gone)
        elif len(self._packages) >= (1 if self._leaves else 2):
            self._propose_adds()

    def _propose_removes(self, leaves: list[int]) -> None:
        proposals = {leaf: self.sender.remove(self._id, self.epoch, leaf) for leaf in leaves}
        self._open(_Round(self._members(), removes={p.reference: leaf for leaf, p in proposals.items()}))
        for voter in self._members():
            _send_proposals(voter, list(proposals.values()))

    def _propose_adds(self) -> None:
        # With no group yet, each is asked to add the others to a group of their own, and one of those wins.
        voters = self._members() or list(self._packages)
        proposals = {peer: self.sender.add(self._id, self.epoch, p) for peer, p in self._packages.items()}
        adds = {proposal.reference: (peer, self._packages[peer]) for peer, proposal in proposals.items()}
        self._open(_Round(voters, adds=adds))
        for voter in voters:
            _send_proposals(voter, [proposal for peer, proposal in proposals.items() if peer is not voter])

    def _open(self, round_: _Round) -> None:
        self._round = round_
        self._set_timer(lambda: self._restart(self._peers))

    def _take_commit(self, peer: Peer, commit: mls.Commit) -> None:
        round_ = self._round
        if commit.group_id != self._id:
            raise ValueError("a commit is for another channel's group")
        if round_ is None or peer not in round_.voters or commit.epoch != self.epoch:
            return  # someone else's was first
        if peer.user_id != self.favourite and any(each.user_id == self.favourite for each in round_.voters):
            return
        wanted = {*round_.removes, *(ref for ref, (each, _) in round_.adds.items() if each is not peer)}
        if set(commit.references) == wanted:
            self._apply(peer, commit, round_)

    def _apply(self, committer: Peer, commit: mls.Commit, round_: _Round) -> None:
        self._round = None
        self.epoch += 1
        self.committers.append(committer.user_id)
        if self._leaves:
            self._begin_transition(round_.voters + [peer for peer, _ in round_.adds.values()])
            header = self._transition.to_bytes(2)
        else:
            self._set_timer(None)
            self._leaves[0], header = committer, bytes(2)  # transition 0 needs no answer
            del self._packages[committer]
        for leaf in round_.removes.values():
            del self._leaves[leaf]
        for member in self._members():
            member.send(Op.ANNOUNCE_COMMIT, header + commit.message)
        for peer, package in (round_.adds[ref] for ref in commit.references if ref in round_.adds):
            leaf = min(set(range(len(self._leaves) + 1)) - set(self._leaves))
            self._leaves[leaf] = peer if self._packages.pop(peer, None) else None
            peer.send(Op.WELCOME, header + mls.welcome_for(package, commit.welcome))

    def _begin_transition(self, peers: list[Peer] | None = None) -> None:
        self._transition = self._transition % 0xFFFF + 1
        self._unready = set(peers or self._peers) & set(self._peers)
        self._set_timer(self._execute)

    def _execute(self) -> None:
        self._unready = None
        self._set_timer(None)
        for peer in self._members() if self.version else self._peers:
            peer.send(Op.EXECUTE_TRANSITION, {"transition_id": self._transition})

    def _restart(self, peers: list[Peer]) -> None:
        self._forget_group()
        for peer in peers:
            self._packages.pop(peer, None)
            peer.send(Op.PREPARE_EPOCH, {"epoch": 1, "protocol_version": self.version})
            peer.send(Op.PREPARE_TRANSITION, {"transition_id": 0, "protocol_version": self.version})

    def _forget_group(self) -> None:
        self.epoch, self._leaves, self._round, self._unready = 0, {}, None, None
        self._set_timer(None)

    def _set_timer(self, action: Callable[[], None] | None) -> None:
        def give_up_waiting() -> None:
            if action:
                action()
                self._advance()

        if self._timer:
            self._timer.cancel()
        loop = asyncio.get_running_loop()
        self._timer = loop.call_later(PATIENCE_SECONDS, give_up_waiting) if action else None


def _send_proposals(voter: Peer, proposals: list[mls.Proposal]) -> None:
    voter.send(Op.PROPOSALS, b"\x00" + mls.vector(b"".join(each.message for each in proposals)))
