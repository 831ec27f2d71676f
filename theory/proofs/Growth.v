(** What a growth does to a table, and why it cannot tell a null row from a draw before it covers it. *)

From Nrfdr Require Export Labellings.

(** The next group under these keys, and what it leaves outside. *)
Definition next (key : nat -> nat) (l : list observation) := filter (lowest key (map fst l)) l.
Definition rest (key : nat -> nat) (l : list observation) :=
  filter (fun e => negb (lowest key (map fst l) e)) l.

Lemma grow_step r fuel seen l :
  grow r (S fuel) seen l =
  next (r seen) l :: grow r fuel (seen ++ [next (r seen) l]) (rest (r seen) l).
Proof. reflexivity. Qed.

Lemma next_and_rest key l : Permutation l (next key l ++ rest key l).
Proof. apply filter_split. Qed.

Lemma lowest_spec key (l : list observation) e :
  lowest key (map fst l) e = true <-> forall other, In other l -> key (fst e) <= key (fst other).
Proof.
  unfold lowest. rewrite forallb_forall. split.
  - intros H other Hother. now apply Nat.leb_le, H, in_map.
  - intros H x (other & <- & Hother)%in_map_iff. now apply Nat.leb_le, H.
Qed.

(** Each group holds something, so as many groups as observations are enough. *)
Lemma rest_is_shorter key l fuel : length l <= S fuel -> length (rest key l) <= fuel.
Proof.
  destruct (has_extreme le (fun e : observation => key (fst e)) l) as [->|(e & He & least)]; try (simpl; lia).
  assert (enters : In e (next key l)) by (apply filter_In; now rewrite lowest_spec).
  rewrite (Permutation_length (next_and_rest key l)), app_length.
  destruct (next key l); [easy|simpl; lia].
Qed.

Lemma grow_covers_all r fuel : forall seen l, length l <= fuel -> Permutation (concat (grow r fuel seen l)) l.
Proof.
  induction fuel as [|fuel IH]; intros seen l enough; [now destruct l|].
  rewrite grow_step. cbn [concat]. rewrite IH by now apply rest_is_shorter. symmetry. apply next_and_rest.
Qed.

Lemma count_grow p r fuel seen l : length l <= fuel -> count p (concat (grow r fuel seen l)) = count p l.
Proof. intros. now apply count_permutation, grow_covers_all. Qed.

Lemma length_nr_counts r l : length (nr_counts 0 (path r l)) = rows l.
Proof.
  rewrite <- (count_grow is_row r (length l) [] l) by trivial. fold (path r l). generalize 0.
  induction (path r l) as [|g later IH]; trivial. intros. simpl. unfold with_count.
  now rewrite app_length, map_length, count_app, IH.
Qed.

Open Scope Q_scope.

(** The next group is picked by its points alone. So its labels can be dealt first, and every way to
    deal the rest is still open. This is the only use that the proofs make of the type of a rule. *)
Lemma deal_next_first key table (F : list observation -> list observation -> Q) :
  sum (deals table) (fun l => F (next key l) (rest key l)) ==
  sum (deals (next key table)) (fun group => sum (deals (rest key table)) (F group)).
Proof.
  etransitivity; [|apply (deals_split (fun x => lowest key (map fst table) (x, Draw)))].
  apply sum_ext. intros l (same_points & _)%deals_keep. unfold next, rest. now rewrite same_points.
Qed.

Close Scope Q_scope.
