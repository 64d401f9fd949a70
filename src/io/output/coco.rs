//! COCO's JSON for instance segmentation, with run-length masks.

use std::collections::BTreeMap;
use std::path::Path;

use serde_json::{Value, json};

use super::atomic::write_atomically;
use crate::io::Result;
use crate::{Annotations, Mask, Rect};

/// One picture of a COCO file.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct CocoImage<'a> {
    /// The path of the picture, as readers of the file will look for it.
    pub file_name: &'a str,
    /// Its objects.
    pub annotations: &'a Annotations,
    /// Each object's category, by its number. Objects that are not in it are left out. With `None`, each
    /// object has a category of its own, which is named by its number.
    pub categories: Option<&'a BTreeMap<u32, String>>,
}

impl<'a> CocoImage<'a> {
    /// A picture in which each object has a category of its own.
    pub fn new(file_name: &'a str, annotations: &'a Annotations) -> Self {
        Self { file_name, annotations, categories: None }
    }

    /// Sets [`categories`](Self::categories).
    #[must_use]
    pub fn with_categories(self, categories: &'a BTreeMap<u32, String>) -> Self {
        Self { categories: Some(categories), ..self }
    }

    /// The numbers and the categories of the objects that may be labelled.
    fn labels(&self) -> BTreeMap<u32, String> {
        let numbers =
            self.annotations.objects.iter().map(|it| (it.instance, it.instance.to_string()));
        self.categories.map_or_else(|| numbers.collect(), Clone::clone)
    }
}

/// Saves an annotation for each object that shows in each picture. Pictures, categories and annotations
/// are numbered from 1, in the order that they first come in.
pub fn save_coco(path: impl AsRef<Path>, images: &[CocoImage<'_>]) -> Result<()> {
    let (mut categories, mut ids, mut annotations) = (Vec::new(), BTreeMap::new(), Vec::new());
    for (image_id, image) in (1_u64..).zip(images) {
        let (Annotations { width, height, objects }, labels) = (image.annotations, image.labels());
        for name in labels.values() {
            ids.entry(name.clone()).or_insert_with_key(|name: &String| {
                categories.push(json!({"id": categories.len() + 1, "name": name}));
                categories.len()
            });
        }
        for object in objects.iter().filter(|it| it.visible.pixels > 0) {
            let Some(name) = labels.get(&object.instance) else { continue };
            let encoded = |mask: &Mask| json!({"size": [height, width], "counts": compressed(&column_runs(mask, *width, *height))});
            let bbox = |Rect { x, y, width, height }: Rect| json!([x, y, width, height]);
            annotations.push(json!({
                "id": annotations.len() + 1,
                "image_id": image_id,
                "category_id": ids[name],
                "iscrowd": 0,
                "segmentation": encoded(&object.visible),
                "area": object.visible.pixels,
                "bbox": bbox(object.visible.bounds),
                "instance": object.instance,
                "amodal_segmentation": encoded(&object.amodal),
                "amodal_area": object.amodal.pixels,
                "amodal_bbox": bbox(object.amodal.bounds),
                "visible_fraction": object.visible_fraction(),
            }));
        }
    }
    let images = (1_u64..).zip(images).map(|(id, CocoImage { file_name, annotations, .. })| {
        json!({"id": id, "file_name": file_name, "width": annotations.width, "height": annotations.height})
    });
    let info = json!({"description": "Rendered by adjugate"});
    let mut file = json!({"info": info, "licenses": [], "images": Value::from_iter(images)});
    (file["categories"], file["annotations"]) = (categories.into(), annotations.into());
    write_atomically(path.as_ref(), |sink| {
        Ok(serde_json::to_writer(sink, &file).map_err(std::io::Error::from)?)
    })
}

/// The lengths of the runs that are outside and inside a mask in turn, column by column.
fn column_runs(mask: &Mask, width: u32, height: u32) -> Vec<i64> {
    let (width, height) = (u64::from(width.max(1)), u64::from(height));
    let pixels = mask.runs.iter().cloned().flatten().map(u64::from);
    let mut places = Vec::from_iter(pixels.map(|it| it % width * height + it / width));
    places.sort_unstable();
    let (mut runs, mut end) = (Vec::new(), 0);
    for run in places.chunk_by(|a, b| a + 1 == *b) {
        runs.extend([run[0] as i64 - end, run.len() as i64]);
        end = (run[0] + run.len() as u64) as i64;
    }
    runs.extend(Some((width * height) as i64 - end).filter(|&rest| rest > 0));
    runs
}

/// COCO's text form of run lengths. From the fourth on, each is the difference from the one two before.
/// A number is written five bits at a time from the lowest, with a sixth bit where more follow.
fn compressed(runs: &[i64]) -> String {
    let mut text = String::new();
    for (index, &run) in runs.iter().enumerate() {
        let (mut rest, mut goes_on) = (if index > 2 { run - runs[index - 2] } else { run }, true);
        while goes_on {
            let bits = (rest & 31) as u8;
            rest >>= 5;
            goes_on = rest != -i64::from(bits >> 4);
            text.push((b'0' + bits + 32 * u8::from(goes_on)).into());
        }
    }
    text
}
