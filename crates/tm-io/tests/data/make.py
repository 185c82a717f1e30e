"""Writes the fixtures that other programs' writers make. Needs numpy, scipy, networkx, openpyxl."""

import datetime
import json

import networkx as nx
import numpy as np
import openpyxl
import scipy.io
import scipy.sparse


def matrices() -> None:
    dense = np.array([[1, 0, 2, 0], [0, 0, 0, -3]], dtype=np.int16)
    sparse = scipy.sparse.coo_array(dense)
    for layout in ["csr", "csc", "coo", "dia"]:
        scipy.sparse.save_npz(f"{layout}.npz", sparse.asformat(layout))
    blocks = sparse.astype(np.float32).tobsr(blocksize=(2, 2))
    scipy.sparse.save_npz("bsr.npz", blocks, compressed=False)
    scipy.io.mmwrite("sparse.mtx", sparse)
    scipy.io.mmwrite("dense.mtx", dense)
    np.save("dense.npy", np.asfortranarray(dense))
    series = np.arange(8).reshape(2, 2, 2)
    np.save("series-c.npy", series.astype(">f4"))
    np.save("series-f.npy", np.asfortranarray(series.astype("<u1")))


def graphs() -> None:
    graph = nx.MultiGraph()
    graph.add_node("Tromsø & Co", Longitude=19.0, Latitude=69.5)
    graph.add_edge("Tromsø & Co", "Oslo", weight=10, capacity=1e10)
    graph.add_edge("Tromsø & Co", "Oslo", weight=10, capacity=1e9)
    graph.add_edge("Oslo", "Bergen", weight=5)
    nx.write_gml(graph, "networkx.gml")
    nx.write_graphml(graph, "networkx.graphml")
    with open("networkx.json", "w", encoding="utf-8") as file:
        json.dump(nx.node_link_data(graph), file)


def workbook() -> None:
    book = openpyxl.Workbook()
    book.active.title = "Empty"
    loads = book.create_sheet("Loads")
    loads["B1"] = "Traffic, March"
    loads.append([])
    loads.append([None, "Time", "A->B", "B->A"])
    loads.append([None, datetime.datetime(2026, 3, 4, 10, 5), 1.234, "2 Gbps"])
    loads.append([None, datetime.datetime(2026, 3, 4, 10, 10), 1e-7])
    links = book.create_sheet("Links")
    for row in [["From", "To", "Cost"], ['Oslo, "N"', 7, 10]]:
        links.append(row)
    book.save("book.xlsx")


if __name__ == "__main__":
    matrices()
    graphs()
    workbook()
