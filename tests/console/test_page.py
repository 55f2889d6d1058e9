"""The page in real Chromium, with a WAV file as its microphone."""

import asyncio
import json
import re
from contextlib import asynccontextmanager
from pathlib import Path

import numpy as np
from playwright.async_api import async_playwright, expect

from bot.terminal.simulate import simulate
from tests.console import chromium
from tests.console.support import TOKEN, served
from tests.live import spoken
from voice.audio.files import write_wav
from voice.audio.pcm import Audio

MARKUP = "<img src=x onerror=alert(1)>"
# Notes the loudest sample that the page really hands to the speakers.
EAVESDROP = """
window.loudest = 0;
const start = AudioBufferSourceNode.prototype.start;
AudioBufferSourceNode.prototype.start = function (when) {
  window.loudest = Math.max(window.loudest, ...this.buffer.getChannelData(0));
  start.call(this, when);
};
"""
expect.set_options(timeout=20_000)


@asynccontextmanager
async def browser(api, microphone=None):
    """Any script error, or anything that the content security policy blocks, fails the test."""
    flags = [*chromium.FLAGS, "--use-fake-ui-for-media-stream", "--use-fake-device-for-media-stream"]
    if microphone:
        flags.append(f"--use-file-for-fake-audio-capture={microphone}%noloop")
    faults = []
    async with async_playwright() as playwright:
        launched = await playwright.chromium.launch(executable_path=chromium.find(), args=flags)
        context = await launched.new_context(base_url=api.console.url)
        context.on("weberror", lambda fault: faults.append(fault.error))
        context.on("console", lambda line: "Security Policy" in line.text and faults.append(line.text))
        await context.add_init_script(EAVESDROP)
        yield context
        await launched.close()
    assert faults == []


async def tab(context, path=f"/#token={TOKEN}"):
    page = await context.new_page()
    await page.goto(path)
    return page


def button(page, name):
    return page.get_by_role("button", name=name)


async def test_speak_see_the_verdict_and_hear_the_answer(tmp_path):
    said = (await spoken("Please tell me the time.")).at_rate(48_000).samples // 2
    silence = np.zeros(48_000, np.int16)
    write_wav(tmp_path / "said.wav", Audio(np.concatenate([silence, said, silence]), 48_000))
    async with served(real=True) as api, browser(api, tmp_path / "said.wav") as context:
        page = await tab(context)
        await button(page, "Start a room").click()
        assert TOKEN not in page.url
        await page.get_by_label("Your name").fill("Ana")
        await button(page, "Microphone").click()
        lane = page.locator(".lane", has=page.get_by_role("heading", name="Ana"))
        await expect(lane).to_contain_text(re.compile("tell me the time", re.I))
        await expect(page.locator("#log")).to_contain_text("Admitted Ana")
        await expect(page.locator("#log .said.bot")).to_contain_text(re.compile(r"\d"))
        await expect(page.locator("#latency li")).to_contain_text(re.compile(r"\d+ ms \+ \d+ ms \+ \d+ ms"))
        await page.wait_for_function("() => window.loudest > 0.05")


async def test_two_tabs_the_controls_and_the_overlay(api, room):
    async with browser(api) as context:
        first = await tab(context, "/")
        await first.get_by_label("Token").fill("wrong")
        await first.keyboard.press("Enter")
        await expect(first.get_by_role("status")).to_contain_text("not the one in use")
        await first.get_by_label("Token").fill(TOKEN)
        await first.keyboard.press("Enter")
        await button(first, "Pause").click()  # The fake microphone's beeps are not meant for the bot.
        second = await tab(context, "/")
        for page in (first, second):
            await page.get_by_label("Your name").fill(MARKUP)
            await button(page, "Microphone").click()
            await expect(button(page, "Camera")).to_be_enabled()
        assert (await api.http.get(room)).json()["people"] == [MARKUP, f"{MARKUP} 2"]
        async with second.expect_response("**/frames") as frame:
            await button(second, "Camera").click()
        assert (await frame.value).ok
        await second.close()
        await button(first, "Microphone").click()
        await expect(first.locator("#log")).to_contain_text(f"{MARKUP} left")
        await button(first, "Paused").click()

        overlay = await tab(context, (await api.http.get(f"{room}/overlay")).json()["path"])
        await expect(overlay.locator("#avatar")).not_to_have_class("away")
        shut = await overlay.locator("#mouth").get_attribute("d")
        await first.bring_to_front()  # A tab behind draws once a second, and each click waits for two frames.
        await first.get_by_label("Message").fill(f"A story {MARKUP}")
        await first.keyboard.press("Enter")
        await expect(overlay.locator("#user")).to_have_text(f"{MARKUP}: A story {MARKUP}")
        await expect(overlay.locator("#assistant")).to_have_text("This story is endless.")
        await expect(overlay.locator("#avatar")).to_have_attribute("data-emotion", "happy")
        await expect(overlay.locator("#mouth")).not_to_have_attribute("d", shut)
        await expect(first.locator("#lanes")).to_contain_text(f"A story {MARKUP}")
        assert [await page.locator("img[src=x]").count() for page in (first, overlay)] == [0, 0]
        await first.keyboard.press("Escape")
        await expect(first.locator("#log")).to_contain_text("The reply was cut")

        await button(first, "Text first").click()
        await first.get_by_label("Message").fill("Hello")
        await first.keyboard.press("Enter")
        await button(first, "Speak 1").click()
        await expect(overlay.locator("#assistant")).to_have_text("Here is the second.")
        await button(first, "End room").click()
        await expect(first.get_by_role("status")).to_have_text("The session has ended.")


async def test_saved_events_open_with_no_token(api, tmp_path):
    scenarios = Path(__file__).parents[1] / "scenarios"
    labels = {"barge-in": "ducked.*cut", "coalesce-room": "held", "supersede-2": "superseded"}
    labels |= {"second-request-waits": "deferred", "wake-word": "not addressed"}
    await asyncio.to_thread(simulate, [scenarios / f"{name}.toml" for name in labels], tmp_path, real=False)
    (tmp_path / "bad.jsonl").write_text(json.dumps({"t": 0, "type": "chime"}) + "\nnonsense\n")
    async with browser(api) as context:
        page = await tab(context, "/")
        await expect(page.get_by_label("Token")).to_be_visible()
        for name, label in labels.items():
            await page.locator("#file").set_input_files(tmp_path / f"{name}.jsonl")
            await expect(page.locator("#title")).to_have_text(f"{name}.jsonl")
            await expect(page.locator("#lanes")).to_contain_text(re.compile(label))
        await page.locator("#file").set_input_files(tmp_path / "bad.jsonl")
        await expect(page.get_by_role("status")).to_contain_text("bad.jsonl, line 2")
