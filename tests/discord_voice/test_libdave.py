"""The bot's davey against libdave, the implementation in Discord's own clients."""

import dave
import pytest

from tests.discord_voice.rig import tone

SSRC = 1


class LibdaveKeys:
    def __init__(self, user_id, channel_id, external_sender):
        self.failures = []
        self._user_id = user_id
        self._session = dave.Session(lambda *failure: self.failures.append(failure))
        self._session.init(1, channel_id, str(user_id))
        self._session.set_external_sender(external_sender)
        self._encryptor = dave.Encryptor()
        self._encryptor.assign_ssrc_to_codec(SSRC, dave.Codec.opus)
        self._decryptors = {}

    @property
    def privacy_code(self):
        if not self._session.has_established_group():
            return None
        return dave.generate_displayable_code(self._session.get_last_epoch_authenticator(), 30, 5)

    def key_package(self):
        return self._session.get_marshalled_key_package()

    def commit(self, proposals, user_ids):
        return self._session.process_proposals(proposals, set(map(str, user_ids)))

    def process_commit(self, commit):
        self._enter_epoch(self._session.process_commit(commit))

    def process_welcome(self, welcome, user_ids):
        self._enter_epoch(self._session.process_welcome(welcome, set(map(str, user_ids))))

    def encrypt(self, opus):
        return self._encryptor.encrypt(dave.MediaType.audio, SSRC, opus)

    def decrypt(self, user_id, frame):
        return self._decryptors[user_id].decrypt(dave.MediaType.audio, frame)

    def _enter_epoch(self, roster_changes):
        assert isinstance(roster_changes, dict), self.failures
        for user_id, signature_key in roster_changes.items():
            if signature_key:
                self._decryptors.setdefault(user_id, dave.Decryptor())
            else:
                del self._decryptors[user_id]
        for user_id, decryptor in self._decryptors.items():
            decryptor.transition_to_key_ratchet(self._session.get_key_ratchet(str(user_id)))
        self._encryptor.set_key_ratchet(self._session.get_key_ratchet(str(self._user_id)))


@pytest.mark.parametrize("bot_commits", [True, False], ids=["bot commits", "bot is welcomed"])
async def test_through_a_first_group_an_add_and_a_remove(rig, bot_commits):
    group = rig.discord.voice_channel.call.group
    ada = await rig.member("Ada", keys=LibdaveKeys)
    group.favourite = rig.discord.bot_id if bot_commits else ada.id
    await rig.join()
    await rig.check_both_ways(ada)

    ben = await rig.member("Ben", keys=LibdaveKeys)
    await rig.check_both_ways(ben)
    await rig.check_bot_hears(ada)

    await ben.leave()
    await rig.check_both_ways(ada)
    assert group.committers == [group.favourite] * 3
    assert (ada.headset.keys.failures, ada.headset.undecryptable) == ([], 0)
    assert rig.link.stats.dropped.total() == 0


async def test_the_bot_is_welcomed_into_a_group_with_a_history(rig):
    ada, ben, cy = [await rig.member(name, keys=LibdaveKeys) for name in ("Ada", "Ben", "Cy")]
    await ada.leave()
    await ben.say(tone(440, 3), paced=False)
    await rig.join()
    await rig.check_both_ways(ben)
    await rig.check_bot_hears(cy)
    assert rig.discord.bot_id not in rig.discord.voice_channel.call.group.committers
