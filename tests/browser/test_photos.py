import shutil

from playwright.sync_api import expect

from pofrm.workspace.albums.uploads import zipped
from tests.browser.dashboard import choose, click_point, fit, press, sees, start, upload, visit, wait_for_jobs
from tests.browser.helpers import PHONE, wait_idle
from tests.photos.pictures import write_tree
from tests.servers import WebServer
from tests.workspace.helpers import contents, picture


def open_path(page, path):
    page.get_by_role("textbox", name="Or open a folder").fill(str(path))
    press(page, "Open")


def add_more(page, *paths):
    if not page.get_by_text("Drop a zip").is_visible():
        page.get_by_text("Add photos or a table").click()
    upload(page, *paths)
    sees(page, f"Read {len(paths)} table")
    wait_for_jobs(page)


def test_milans_workbook_humidity_and_era5_fit_together_as_they_came(serve, page, shared, tmp_path):
    milan = shared / "data" / "milan"
    visit(page, start(serve, tmp_path / "work"), "Photos")
    open_path(page, milan / "photos")
    add_more(page, *(milan / "weather").glob("*.csv"), milan / "station" / "PM2.5_MI Marche_ARPA.xlsx")
    sees(page, "449 of 523 photos have a reading")
    expect(page.locator("[class*=st-key-join] .legend")).to_contain_text("No reading (74)")
    click_point(page, "join", -1)
    expect(page.get_by_role("dialog")).to_contain_text("Left out of a fit: ")
    page.keyboard.press("Escape")
    expect(page.get_by_role("dialog")).to_have_count(0)
    choose(page, "Extra columns", "blh · era5_blh_s_milan_2025H1.csv")
    page.keyboard.press("Escape")
    wait_idle(page)
    fit(page)


def test_a_station_is_chosen_and_a_table_removed(serve, page, tmp_path):
    rows = [
        f"{name},2025-03-17 {hour}:00,{base + hour}" for name, base in (("Elm", 0), ("Oak", 50)) for hour in (10, 11)
    ]
    files = {"export.csv": "\n".join(["station,time,PM2.5", *rows]).encode()}
    write_tree(tmp_path / "in", files | {f"photos/20250317-{hour}00.png": picture(hour) for hour in (10, 11)})
    visit(page, start(serve, tmp_path / "work"), "Photos")
    open_path(page, tmp_path / "in")
    sees(page, "holds several series")
    choose(page, "station", "Oak")
    sees(page, "PM2.5 from 60")
    page.locator(".st-key-photos-tables").get_by_text("Tables", exact=True).click()
    page.locator(".st-key-details").get_by_role("button", name="Remove").click()
    press(page, "Yes, go ahead")
    sees(page, "No photo has a label yet")


def test_the_page_follows_its_folder_with_no_click(serve, page, skies, tmp_path):
    folder = shutil.copytree(skies, tmp_path / "camera")
    visit(page, start(serve, tmp_path / "work"), "Photos")
    open_path(page, folder)
    sees(page, "24 ready")
    cut, deleted, *_ = sorted(folder.glob("*/*.png"))
    write_tree(folder, {cut: cut.read_bytes()[:90], deleted.with_name("new.png"): picture(1)})
    deleted.unlink()
    sees(page, "23 ready, 1 skipped, 1 gone from their folder")


def test_a_phone_shows_a_photo_at_once_and_a_selection_goes_with_its_photos(serve, new_page, skies, tmp_path):
    page, archive = new_page(**PHONE), write_tree(tmp_path, {"skies.zip": zipped(contents(skies))}) / "skies.zip"
    visit(page, start(serve, tmp_path / "work"), "Photos")
    upload(page, archive)
    expect(page.locator(".card img").first).to_be_in_viewport(ratio=1)
    press(page, "Select these")
    sees(page, "24 selected")
    page.get_by_text("Add photos or a table").click()
    press(page, "Remove all photos")
    press(page, "Yes, go ahead")
    sees(page, "Add your photos")
    upload(page, archive)
    sees(page, "Click photos to select them")


def test_uploads_leave_the_servers_memory_even_when_refused(serve, page, tmp_path):
    def held():
        lines = page.request.get(f"{server.url}/_stcore/metrics").text().splitlines()
        assert any(line.startswith("cache_memory_bytes") for line in lines)
        return sum(float(line.split()[-1]) for line in lines if "UploadedFileManager" in line)

    server = start(serve, tmp_path / "work")
    write_tree(tmp_path, {"bad.zip": bytes(10**6), "a.png": picture(1)})
    visit(page, server, "Photos")
    for name, outcome in (("bad.zip", "damaged or incomplete zip"), ("a.png", "Added 1 photo file")):
        upload(page, tmp_path / name)
        sees(page, outcome)
        assert held() == 0
    page.get_by_role("button", name="Select a.png").click()
    sees(page, "1 selected")
    press(page, "Exclude")
    expect(page.locator(".card.faded")).to_contain_text("Excluded")


def test_readings_come_from_an_address_and_the_page_says_what_they_lack(serve, page, tmp_path):
    write_tree(tmp_path / "in", {f"20250317-{hour}00.png": picture(hour) for hour in range(10, 16)})
    rows = [f"2025-03-17 {hour}:00,{hour - 5},{hour + 50}" for hour in range(10, 16)]
    visit(page, start(serve, tmp_path / "work"), "Photos")
    open_path(page, tmp_path / "in")
    page.get_by_text("Add photos or a table").click()
    with WebServer() as agency:
        agency.serve("\n".join(["time,PM2.5,humidity", *rows]).encode())
        open_path(page, f"http://{agency.host}/air.csv")
    sees(page, "The readings span too little")
    expect(page.get_by_role("combobox", name="Extra columns")).to_be_visible()
    press(page, "Select these")
    expect(page.get_by_role("spinbutton", name="Reading of the selected photos")).to_be_enabled()
    page.get_by_role("spinbutton", name="Cut into two classes").fill("7")
    page.get_by_role("heading", name="Photos").click()
    sees(page, "PM2.5 is at most 7 in 3, above 7 in 3")
    (tmp_path / "in").rename(tmp_path / "moved")
    sees(page, "0 ready, 6 out of reach")
