(** The entry lemma: under every rule, the null rows take a uniformly random set of places in the
    order of entry. *)

From Nrfdr Require Export Growth.

(** The labels of the pool in their order, with the points erased and the non-null rows left out. *)
Definition word (l : list observation) : list observation :=
  map (fun e => (0, snd e)) (filter (fun e => negb (is_signal e)) l).
Definition blank (length : nat) : list observation := repeat (0, Draw) length.

Lemma word_app l l' : word (l ++ l') = word l ++ word l'.
Proof. unfold word. now rewrite filter_app, map_app. Qed.

Lemma has_word v c l : has v c (word l) = has v c l.
Proof.
  unfold has, word. rewrite !count_map, !count_filter.
  f_equal; f_equal; apply count_ext; now intros [x []].
Qed.

Open Scope Q_scope.

Lemma words_of_deals table : forall G,
  sum (deals table) (fun l => G (word l)) == sum (deals (blank (pool_size table))) G.
Proof.
  induction table as [|[x b] table IH]; intros G; [reflexivity|].
  replace (pool_size ((x, b) :: table))
    with (if is_signal (x, b) then pool_size table else S (pool_size table))
    by (unfold pool_size; rewrite !count_cons; destruct b; simpl; lia).
  destruct b; cbn [is_signal snd blank repeat]; rewrite !deals_cons; simpl; rewrite <- !IH.
  - reflexivity.
  - apply Qplus_0_r.
  - reflexivity.
Qed.

Lemma words_of_growth r fuel : forall seen table G, (length table <= fuel)%nat ->
  sum (deals table) (fun l => G (word (concat (grow r fuel seen l)))) ==
  sum (deals (blank (pool_size table))) G.
Proof.
  induction fuel as [|fuel IH]; intros seen table G enough; [now destruct table|].
  set (key := r seen).
  replace (pool_size table) with (pool_size (next key table) + pool_size (rest key table))%nat
    by (unfold pool_size; rewrite !(count_permutation _ _ _ (next_and_rest key table)), !count_app; lia).
  unfold blank. rewrite repeat_app, deals_app, <- words_of_deals.
  etransitivity.
  { apply (deal_next_first key table (fun g l => G (word (g ++ concat (grow r fuel (seen ++ [g]) l))))). }
  apply sum_ext. intros g _. rewrite <- (IH (seen ++ [g])) by now apply rest_is_shorter.
  apply sum_ext. intros. now rewrite word_app.
Qed.

(** The word of the order of entry has the law of a word that is dealt at random. *)
Lemma entry_lemma r table v c G :
  total table v c (fun l => G (word (concat (path r l)))) == total (blank (pool_size table)) v c G.
Proof.
  unfold total. rewrite <- (words_of_growth r (length table) []) by trivial.
  apply sum_ext. intros l (_ & <- & _)%deals_keep. rewrite has_word. unfold has. now rewrite !count_grow.
Qed.

(** Read backwards, a uniformly random order is still one. *)
Lemma words_backwards m : forall G, sum (deals (blank m)) (fun w => G (rev w)) == sum (deals (blank m)) G.
Proof.
  unfold blank. induction m as [|m IH]; intros G; [reflexivity|].
  cbn [repeat]. rewrite deals_cons, repeat_cons, deals_app, <- IH, sum_swap. reflexivity.
Qed.

Lemma total_backwards m v c G : total (blank m) v c (fun w => G (rev w)) == total (blank m) v c G.
Proof.
  unfold total. rewrite <- (words_backwards m (fun w => when (has v c w) (G w))).
  apply sum_ext. intros w _. unfold has. now rewrite <- !(count_permutation _ _ _ (Permutation_rev w)).
Qed.

Close Scope Q_scope.
