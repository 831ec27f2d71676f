(* Run one call of the extracted model. It asks for what it needs on stdout, a line at a time, and
   reads whole numbers from stdin. So the rule can be any Python rule: see program.py. *)

open Calls

let rec nat k = if k = 0 then O else S (nat (k - 1))
let rec int = function O -> 0 | S k -> 1 + int k
let rec positive k =
  if k = 1 then XH else if k mod 2 = 0 then XO (positive (k / 2)) else XI (positive (k / 2))

let say word numbers = print_endline (String.concat " " (word :: List.map string_of_int numbers))

let ask ?(about = []) word =
  say word about;
  read_line () |> String.split_on_char ' ' |> List.filter (( <> ) "") |> List.map int_of_string

let unless_empty read = function [] -> None | numbers -> Some (read numbers)
let single = function [ k ] -> k | _ -> failwith "expected one number"
let flag numbers = single numbers = 1

let fraction = function
  | [ top; bottom ] -> { qnum = (if top = 0 then Z0 else Zpos (positive top)); qden = positive bottom }
  | _ -> failwith "expected a fraction"

let keys numbers =
  let of_point = Array.of_list (List.map nat numbers) in
  fun point -> of_point.(int point)

(* A row goes in as a null row: the procedures do not know which rows are null. *)
let observation point is_draw = (nat point, if is_draw = 1 then Draw else Null)
let numbers_of (point, label) = [ int point; (if label = Draw then 1 else 0) ]

(* A Python rule may keep state, so it is called once for each step. *)
let choose =
  let answers = ref [] in
  fun covered ->
    if not (List.mem_assoc covered !answers) then begin
      let key = keys (ask "step" ~about:(List.concat_map numbers_of covered)) in
      let mass = unless_empty fraction (ask "mass") in
      let points = unless_empty (fun k -> nat (single k)) (ask "points") in
      answers := (covered, { key; mass; points }) :: !answers
    end;
    List.assoc covered !answers

let () =
  let table = List.map2 observation (ask "table") (ask "is_draw") in
  let q = fraction (ask "q") and tail_share = fraction (ask "tail_share") in
  let far_points = ask "far" in
  let far point = List.mem (int point) far_points in
  let counts, rejected =
    if flag (ask "peeling") then call_peel table choose q tail_share far (flag (ask "adaptive"))
    else
      let correction =
        match unless_empty fraction (ask "linking") with
        | Some level -> Linking level
        | None -> if flag (ask "harmonic") then Harmonic else Uncorrected
      in
      call_nr table choose q tail_share far correction (flag (ask "last")) (fraction (ask "initial_mass"))
        (List.map nat (ask "initial")) (keys (ask "by_radius")) (unless_empty keys (ask "order"))
  in
  say "counts" (List.concat_map (fun ((point, _), count) -> [ int point; int count ]) counts);
  say "rejected" (List.map (fun (point, _) -> int point) rejected)
