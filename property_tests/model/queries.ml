(* Answer queries about the extracted models of compete and of the bound, until stdin ends. A query is a
   line with its name, and then a line of whole numbers for each argument: see queries.py. *)

open Extracted

let rec nat k = if k = 0 then O else S (nat (k - 1))
let rec int = function O -> 0 | S k -> 1 + int k
let rec positive k =
  if k = 1 then XH else if k mod 2 = 0 then XO (positive (k / 2)) else XI (positive (k / 2))

(* In binary, since a fraction's terms may not fit in an int. *)
let rec bits = function XH -> "1" | XO p -> bits p ^ "0" | XI p -> bits p ^ "1"

let say word numbers = print_endline (String.concat " " (word :: List.map string_of_int numbers))
let say_fraction x =
  let { qnum; qden } = qred x in
  let top = match qnum with Z0 -> "0" | Zpos p -> bits p | Zneg p -> "-" ^ bits p in
  print_endline (String.concat " " [ "fraction"; top; bits qden ])

let numbers () = read_line () |> String.split_on_char ' ' |> List.filter (( <> ) "") |> List.map int_of_string
let two () = match numbers () with [ a; b ] -> (a, b) | _ -> failwith "expected two numbers"
let rec pairs = function a :: b :: later -> (nat a, nat b) :: pairs later | _ -> []

(* Every row goes in as a null row: the procedures do not know which rows are null. *)
let numbered values = List.mapi (fun row value -> ((nat row, Null), nat value)) values
let row_of (row, _) = int row

let run_compete () =
  let places, mirrors = two () in
  let top, bottom = two () in
  let roles = Array.of_list (numbers ()) in
  let table = numbered (numbers ()) in
  let role_of row place = [| Neither; Target; Mirror |].(roles.((int row * places) + int place)) in
  (* A Python rule may keep state, so it is called once for each history. *)
  let answers = Hashtbl.create 16 in
  let key_of seen won lost =
    let groups = List.map (List.map (fun (row, _) -> row_of row)) seen in
    if not (Hashtbl.mem answers groups) then
      Hashtbl.add answers groups
        (if won = O && lost = O then [||]
         else begin
           List.iter (say "group") groups;
           say "keys" [ int won; int lost ];
           Array.of_list (List.map nat (numbers ()))
         end);
    let keys = Hashtbl.find answers groups in
    fun row -> keys.(int row)
  in
  let rule = { role_of; key_of } in
  let q = { qnum = (if top = 0 then Z0 else Zpos (positive top)); qden = positive bottom } in
  let rejected = compete rule (nat mirrors) q table in
  let counts = compete_counts rule table in
  say "rejected" (List.map row_of rejected);
  say "counts" (List.concat_map (fun (row, count) -> [ row_of row; int count ]) counts)

let answer = function
  | "compete" -> run_compete ()
  | "most_false" ->
    let envelope = pairs (numbers ()) in
    let set = numbered (numbers ()) in
    let far = numbers () in
    say "most" [ int (most_false_with_tail (fun row -> List.mem (int row) far) envelope set) ]
  | ("coverage" | "compete_coverage") as name ->
    let envelope = pairs (numbers ()) in
    let n, others = two () in
    say_fraction ((if name = "coverage" then coverage else compete_coverage) envelope (nat n) (nat others))
  | name -> failwith ("no query is called " ^ name)

let () = try while true do answer (read_line ()) done with End_of_file -> ()
