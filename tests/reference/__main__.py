from tests.reference import FOLDER, GENERATED, page

if __name__ == "__main__":
    for name in GENERATED:
        (FOLDER / name).write_text(page(name), encoding="utf-8")
