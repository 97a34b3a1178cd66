use glam::DVec3;

use super::PointList;
use crate::math::Dimension::{Three, Two};

fn parsed(text: &str) -> PointList {
    PointList::parse(text, Three).unwrap_or_else(|fault| panic!("{text}: {fault:?}"))
}

#[test]
fn every_dialect_gives_the_same_points() {
    for text in [
        "x,y,z\n0.5,-1.25,3\n1e-3,0,2",
        "0.5, -1.25, 3,\n\n,,\n0.001, 0, 2,\n",
        "  0.5   −1.25\t3\n 1.0D-03 0 +2",
        "0,5 -1,25 3\n0,001 0 2",
        "sep=;\nX;Y;Z\n0,5;-1,25;3\n;;\n1,0E-03;0;2",
        "Probes, run 7\n\nz\tx\ty\n3\t0,5\t-1,25\n2\t0,001\t0",
        "Probes in x y z\n0.5 -1.25 3\n0.001 0 2",
        "Probes at x, y, z\nz,y,x\n3,-1.25,0.5\n2,0,0.001",
        "# z y x\n3 -1.25 0.5\n# 1 1 1\n2 0 0.001",
        "\"Points:0\",\"Points:1\",\"Points:2\"\n\"0,5\",\"-1,25\",3\n\"0,001\",0,2",
        "x [mm]  y [mm]  z [mm]\n0.5 -1.25 3\n0.001 0 2",
        "Position X,pos_y,z_m\nm,m,m\n0.5,-1.25,3\nPosition X,pos_y,z_m\n0.001,0,2",
    ] {
        let points = vec![DVec3::new(0.5, -1.25, 3.0), DVec3::new(0.001, 0.0, 2.0)];
        assert_eq!(
            parsed(text),
            PointList { points, extra_headers: vec![], extra: vec![vec![]; 2] },
            "{text}"
        );
    }
}

#[test]
fn other_columns_are_kept() {
    let list = parsed(",x,y,z,note\n#1,1,2,3,\"a, \"\"b\"\"\nc\"\n#2,4,5,6\n");
    assert_eq!(list.points, [DVec3::new(1.0, 2.0, 3.0), DVec3::new(4.0, 5.0, 6.0)]);
    assert_eq!(list.extra_headers, ["column_1", "note"]);
    assert_eq!(list.extra, [["#1", "a, \"b\"\nc"], ["#2", ""]]);
    assert_eq!(parsed("name,x,y,z\n\"a\nb\",1,2,3").extra, [["a\nb"]]);
    assert_eq!(parsed("0.5,2,3,tip").extra, [["tip"]]);
    assert_eq!(parsed("#,x,y,z\n7,1,2,3").extra_headers, ["#"]);
}

#[test]
fn a_plane_needs_no_z_and_allows_only_zero() {
    for text in ["1,2", "y,x\n2,1", "1 2 0", "x,y,z\n1,2,"] {
        assert_eq!(PointList::parse(text, Two).unwrap().points, [DVec3::new(1.0, 2.0, 0.0)]);
    }
    for text in ["x,y,z\n1,2,3", "1.5,2\n1,2,3"] {
        assert!(
            matches!(PointList::parse(text, Two), Err((1, why)) if why.contains("2D")),
            "{text}"
        );
    }
}

#[test]
fn what_is_unclear_is_refused_with_its_line() {
    for (text, line, cause) in [
        ("x,y\n1,2", 1, "no z"),
        ("x,y,z\n1,2,3\n1,,3", 3, "y is missing"),
        ("x,y,z\n1,2,nan", 2, "`nan`"),
        ("x,y,z\noops,2,3\n1,2,3", 2, "`oops`"),
        ("x,y,z\n#DIV/0!,2,3\n1,2,3", 2, "`#DIV/0!`"),
        ("#NV;#NV;#NV\n1;2;3", 1, "neither a point"),
        ("O.5,2,3\n1,2,3", 1, "neither a point"),
        ("r,theta,phi\n1,2,3", 1, "neither a point"),
        ("x,y,z\n1,2,3\nTotal,2,3", 3, "`Total`"),
        ("x,y,z\n0,5,1,5,2,5", 2, "semicolons"),
        ("0,5,1,5,2,5", 1, "semicolons"),
        ("1 0.5 0.5 0.5\n2 0.1 0.1 0.1", 1, "row number"),
        ("x;y;z\n0,5;1;2\n1.250;1;2", 2, "one decimal mark"),
        ("x\ty\tz\n1,250\t1\t2", 2, "decimals or thousands"),
        ("x,y,z,X\n1,2,3,4", 1, "rename one"),
        ("x (mm),y (m),z (m)\n1,2,3", 1, "both mm and m"),
        ("id x y z t\n1 2 3 4 5\n2 3 4 5", 3, "4 cells"),
        ("name,x,y,z\n\"a,1,2,3\nb\",4,5,6", 2, "quote"),
        ("x,y,z,note\n1,2,3,\"a\n4,5,6,b\"", 2, "quote"),
    ] {
        let (index, message) = PointList::parse(text, Three).unwrap_err();
        assert!(index + 1 == line && message.contains(cause), "{text}: {index} {message}");
    }
}
